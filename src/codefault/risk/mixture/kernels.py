"""The characteristic function of the loss in one draw, and each borrower's part in its tail.

Losses are in grid steps, wrapped on a circle whose length is a power of 2. A borrower with legs
1..J has the outcomes "legs 1..j fail". It enters in the cheapest way that is accurate:

- one that loses a few steps at most, through three cumulants;
- one whose odds x are far from 1, through log(1 + x) = x - x^2/2 + ..., whose terms are laid out
  on the circle and transformed together;
- any other directly, on the harmonics at which the function has not yet died out.
"""

import math
from typing import NamedTuple

import numpy as np

from codefault.arrays import BoolArray, FloatArray, IntArray
from codefault.compiling import cached_njit
from codefault.risk.characteristic import ComplexArray

_MOST_ODDS = 0.7
_MOST_MISPLACED = 2e-5
"""The probability by which the series may misplace the outcomes of a borrower with several legs."""

compiled = cached_njit(error_model="numpy", fastmath={"contract", "reassoc", "arcp", "nsz"})


class Layout(NamedTuple):
    """A book on a grid. Borrower b, which stands for `counts[b]` alike, has the legs `starts[b]`
    to `starts[b + 1]`; borrowers are in order of size, and small ones with one leg are `pooled`.
    """

    blur: float
    pooled: FloatArray  # powers 0 to 3 of the loss (rows), summed by knot
    starts: IntArray
    counts: FloatArray
    classes: IntArray  # of size; 0 holds the small borrowers
    low: IntArray
    high: IntArray
    weight: FloatArray
    losses: FloatArray  # of a leg and those before it
    totals: FloatArray  # what each class can lose
    rates: FloatArray
    growth: FloatArray  # Bennett's bound on a class's log generating function, per variance


@compiled
def survey(
    book: Layout, knots: FloatArray, outcomes: FloatArray, moments: FloatArray
) -> tuple[float, float, float, float, float, float]:
    """The small borrowers' cumulants, the chance of no loss, and bounds on the loss.

    It fills in each outcome's chance, and each borrower's PD, mean and variance.
    """
    first = second = third = expected = 0.0
    for k in range(len(knots) if book.blur else 0):
        p = knots[k]
        expected += p * book.pooled[0, k]
        first += p * book.pooled[1, k]
        second += p * (1 - p) * book.pooled[2, k]
        third += p * (1 - p) * (1 - 2 * p) * book.pooled[3, k]
    means, variances = np.zeros(len(book.totals)), np.zeros(len(book.totals))
    means[0], variances[0], squares = first, second, second + 4 * first
    for b in range(len(book.counts)):
        later = m1 = m2 = m3 = 0.0
        for j in range(book.starts[b + 1] - 1, book.starts[b] - 1, -1):
            p = knots[book.low[j]]
            p = min(max(p + book.weight[j] * (knots[book.high[j]] - p), later), 1.0)
            outcomes[j], later, loss = p - later, p, book.losses[j]
            m1 += outcomes[j] * loss
            m2 += outcomes[j] * loss * loss
            m3 += outcomes[j] * loss * loss * loss
        count, variance = book.counts[b], max(m2 - m1 * m1, 0.0)
        moments[b, 0], moments[b, 1], moments[b, 2] = later, m1, variance
        expected += count * later
        squares += count * m2
        means[book.classes[b]] += count * m1
        variances[book.classes[b]] += count * variance
        if book.classes[b] == 0:
            third += count * (m3 - 3 * m1 * m2 + 2 * m1 * m1 * m1)

    none = 0.0
    if book.blur and expected < 25:
        for k in range(len(knots)):
            if book.pooled[0, k] > 0:
                none += book.pooled[0, k] * math.log(max(1 - knots[k], 1e-300))
        for b in range(len(book.counts)):
            none += book.counts[b] * math.log(max(1 - moments[b, 0], 1e-300))
        none = math.exp(none)

    # The classes up to some size obey Bennett's bound, and the larger ones may fail entirely.
    negligible = 19.0 if book.blur else 24.0
    generating = np.zeros(len(book.rates))
    mean, rest = 0.0, book.totals.sum()
    upper = rest
    for c in range(len(book.totals)):
        mean, rest = mean + means[c], rest - book.totals[c]
        for r in range(len(book.rates)):
            generating[r] += variances[c] * book.growth[c, r]
            upper = min(upper, mean + rest + (generating[r] + negligible) / book.rates[r])
    lower = max(mean - math.sqrt(2 * negligible * squares), 0.0)
    return means[0], variances[0], third, none, lower, upper


@compiled
def _taps(place: float) -> tuple[int, float, float, float, float]:
    """Cubic interpolation weights of the grid points from the one below `place`, less 1."""
    below = math.floor(place)
    f = place - below
    inner, outer = 0.5 * (f + 1) * (f - 2), f * (f - 1) / 6
    return below - 1, outer * (2 - f), inner * (f - 1), -inner * f, outer * (f + 1)


@compiled
def _put(circle: FloatArray, place: float, mass: float) -> None:
    at, a, b, c, d = _taps(place)
    wrap = len(circle) - 1
    circle[at & wrap] += mass * a
    circle[(at + 1) & wrap] += mass * b
    circle[(at + 2) & wrap] += mass * c
    circle[(at + 3) & wrap] += mass * d


@compiled
def _get(circle: FloatArray, place: float) -> float:
    at, a, b, c, d = _taps(place)
    wrap = len(circle) - 1
    near = b * circle[(at + 1) & wrap] + c * circle[(at + 2) & wrap]
    return near + a * circle[at & wrap] + d * circle[(at + 3) & wrap]


@compiled
def _given_failure(moments: FloatArray, b: int) -> tuple[float, float]:
    """The mean and the variance of a borrower's loss, given that it fails."""
    chance, mean = moments[b, 0], moments[b, 1]
    return mean / chance, max((moments[b, 2] + mean * mean) / chance - (mean / chance) ** 2, 0.0)


@compiled
def lay_out(
    book: Layout,
    outcomes: FloatArray,
    moments: FloatArray,
    smoothing: float,
    circle: FloatArray,
    direct: BoolArray,
) -> float:
    """Put the series' terms on the circle and mark who is left; return the loss taken as given.

    `smoothing` is the variance of what is smaller than all these borrowers.
    """
    given, smallest = 0.0, 1e-7 if book.blur else 1e-13
    for b in range(len(book.counts)):
        start, stop, count = book.starts[b], book.starts[b + 1], book.counts[b]
        chance = moments[b, 0]
        direct[b] = False
        if book.classes[b] == 0 or chance < 1e-100:
            continue
        odds = min(chance, 1 - chance) / max(chance, 1 - chance)
        direct[b] = odds > _MOST_ODDS
        if stop - start == 1 and not direct[b]:
            loss = book.losses[start]
            if chance > 0.5:
                given, loss = given + count * loss, -loss
            power, k = count * odds, 1
            while k == 1 or abs(power) > smallest:
                _put(circle, k * loss, power / k)
                power, k = -power * odds, k + 1
        elif stop - start > 1:
            # Powers above the first keep only the mean and variance of the loss given failure.
            mean, variance = _given_failure(moments, b)
            roughness = min(1.0, variance / (smoothing + 1e-100))
            misplaced = odds * odds * roughness * math.sqrt(roughness)
            direct[b] = chance > 1 / 3 or misplaced > _MOST_MISPLACED or not book.blur
            if not direct[b]:
                for j in range(start, stop):
                    _put(circle, book.losses[j], outcomes[j] / (1 - chance))
                power, k = -odds * odds, 2
                while abs(power) > smallest:
                    spread = math.sqrt(k * variance)
                    _put(circle, k * mean - spread, power / (2 * k))
                    _put(circle, k * mean + spread, power / (2 * k))
                    power, k = -power * odds, k + 1
        smoothing += count * moments[b, 2]
    circle[0] -= circle.sum()
    return given


@compiled
def _turn(angle: float, turns: ComplexArray, top: int) -> None:
    """Fill in exp(-i h angle) for h below `top`, by doubling."""
    turns[0], filled = 1.0, 1
    step = complex(math.cos(angle), -math.sin(angle))
    while filled < top:
        later = turns[filled:]
        for h in range(min(filled, top - filled)):
            later[h] = turns[h] * step
        filled, step = 2 * filled, step * step


@compiled
def _factor(
    book: Layout, b: int, outcomes: FloatArray, angle: float, work: ComplexArray, top: int
) -> None:
    """One borrower's own characteristic function, into `work[0]`."""
    factor, turns = work[0], work[1]
    for h in range(top):
        factor[h] = 1.0
    for j in range(book.starts[b], book.starts[b + 1]):
        _turn(angle * book.losses[j], turns, top)
        chance = outcomes[j]
        for h in range(top):
            factor[h] += complex(chance * (turns[h].real - 1), chance * turns[h].imag)
    for h in range(top):
        # `attribute` divides by it.
        if factor[h] == 0:
            factor[h] = 1e-17


@compiled
def exponentiate(
    book: Layout,
    outcomes: FloatArray,
    direct: BoolArray,
    cumulants: tuple[float, float, float],
    spectrum: ComplexArray,
) -> int:
    """Turn the transformed circle into the whole function; return how many harmonics it has."""
    first, second, third = cumulants
    angle, top = math.pi / (len(spectrum) - 1), 0
    cutoff = 20.0 if book.blur else 28.0
    for h in range(len(spectrum)):
        t = angle * h
        size = spectrum[h].real - 0.5 * second * t * t
        if size > -cutoff:
            phase = spectrum[h].imag - first * t + third * t * t * t / 6
            size, top = math.exp(size), h + 1
            spectrum[h] = complex(size * math.cos(phase), size * math.sin(phase))
        else:
            spectrum[h] = 0
    work = np.empty((2, top), dtype=np.complex128)
    for b in range(len(direct)):
        if not direct[b]:
            continue
        _factor(book, b, outcomes, angle, work, top)
        for h in range(top):
            spectrum[h] *= work[0, h] if book.counts[b] == 1 else work[0, h] ** book.counts[b]
        while abs(spectrum[top - 1]) < (1e-10 if book.blur else 1e-20):
            top -= 1
            spectrum[top] = 0
    return top


@compiled
def attribute(
    book: Layout,
    knots: FloatArray,
    outcomes: FloatArray,
    moments: FloatArray,
    direct: BoolArray,
    terms: ComplexArray,
    tail: FloatArray,
    by_knot: FloatArray,
    by_outcome: FloatArray,
) -> None:
    """Add the chance of each outcome together with the tail.

    `tail[x]` is the tail's weighted chance if x is added to the loss, and `terms` are that chance's
    parts by harmonic. A pooled loss w gets the sum over m of `by_knot[m]` w^m.
    """
    level, slope = tail[0], (8 * (tail[1] - tail[-1]) - tail[2] + tail[-2]) / 12
    bend = (tail[1] + tail[-1]) / 2 - level
    for k in range(len(knots) if book.blur else 0):
        p = knots[k]
        by_knot[0, k] += p * level
        by_knot[1, k] += p * (1 - p) * slope
        by_knot[2, k] += p * (1 - p) * (1 - 2 * p) * bend
    angle, top = 2 * math.pi / len(tail), len(terms)
    work = np.empty((2, top), dtype=np.complex128)
    smallest = 1e-5 if book.blur else 1e-10
    for b in range(len(book.counts)):
        start, stop, chance = book.starts[b], book.starts[b + 1], moments[b, 0]
        odds = min(chance, 1 - chance) / max(chance, 1 - chance)
        if chance < 1e-100:
            continue
        if book.classes[b] == 0:
            for j in range(start, stop):
                gap = book.losses[j] - moments[b, 1]
                curved = (gap * gap - moments[b, 2]) * bend
                by_outcome[j] += outcomes[j] * (level + gap * slope + curved)
        elif direct[b]:
            _factor(book, b, outcomes, angle, work, top)
            others, turns = work[0], work[1]
            for h in range(top):
                size = others[h].real ** 2 + others[h].imag ** 2
                others[h] = terms[h] * others[h].conjugate() * (1 / size)
            for j in range(start, stop):
                _turn(angle * book.losses[j], turns, top)
                total = 0.0
                for h in range(top):
                    total += others[h].real * turns[h].real - others[h].imag * turns[h].imag
                by_outcome[j] += outcomes[j] * total
        elif stop - start == 1:
            loss = -book.losses[start] if chance > 0.5 else book.losses[start]
            power, k, total = odds, 1, 0.0
            while abs(power) > smallest * 1e-3 * odds:
                total += power * _get(tail, k * loss)
                power, k = -power * odds, k + 1
            by_outcome[start] += level - total if chance > 0.5 else total
        else:
            # The higher powers are a small correction, taken as linear in the outcome's loss.
            mean, variance = _given_failure(moments, b)
            sd = math.sqrt(variance) + 1e-6
            power, k, below, above = -odds, 2, 0.0, 0.0
            while abs(power) > smallest:
                spread = sd * math.sqrt(k)
                below += power * _get(tail, k * mean - spread)
                above += power * _get(tail, k * mean + spread)
                power, k = -power * odds, k + 1
            for j in range(start, stop):
                tilt = (above - below) * (book.losses[j] - mean) / (sd * math.sqrt(2.0))
                total = _get(tail, book.losses[j]) + (above + below + tilt) / 2
                by_outcome[j] += outcomes[j] / (1 - chance) * total
