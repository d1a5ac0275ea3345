"""Curves of default probabilities from forward hazards (Duan, Sun & Wang 2012)."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray, IntArray
from codefault.config.lifetime import MOST_PERIODS
from codefault.errors import InputError
from codefault.models.base import Model, whole_file
from codefault.models.encoding import Encoder
from codefault.models.horizon.clock import Clock
from codefault.models.horizon.curves import Curves, survival_curves
from codefault.models.horizon.designs import Designs
from codefault.models.horizon.fates import OUTCOMES, Fates
from codefault.models.horizon.hazard import FEWEST_CASES, Hazard
from codefault.models.horizon.shifts import Paths, fitted_shifts, shift_paths
from codefault.models.inputs import TrainingData, as_frame, row_labels, training_data
from codefault.models.registry import model_class, model_from_dict
from codefault.models.shift.economy import economy_wide
from codefault.storage import read_json, write_json

_SETTINGS = ("periods", "smooth", "age", "term", "seed")
_RESULTS = ("reach", "next_period", "per_year", "ends_at_term", "notes", "warnings", "columns")
_WORDS = {"event": "failure", "exit": "exit"}
_BLOCK_ROWS = 32_768
_CERTAIN = 40.0


class ForwardHazards:
    """Each row's chance of failing, and of leaving, in each of the `periods` from its own on.

    `model` is the one-period model, fitted to the same rows or not yet; the default is the GLM.
    It decides the hazards' form, and gives the shift that borrowers share. With `smooth`, effects
    change gradually with the period ahead; without, each period ahead is fitted alone.
    `age` and `term` name covariates that give a loan's age and term in periods.

    A fit has `reach`, the last period ahead that the data show for each outcome, `notes` on what
    holds beyond it, and `warnings`.
    """

    reach: dict[str, int]
    next_period: int
    # Periods in a year, where the pipeline made the fit.
    per_year: int | None = None
    # Whether loans are made to leave when due, because the data show too few that were.
    ends_at_term: bool
    notes: list[str]
    warnings: list[str]
    _hazards: dict[str, Hazard]
    # Those that `fit` was given, which name the columns of an array.
    columns: list[str]

    def __init__(
        self,
        model: Model | None = None,
        periods: int = 5,
        *,
        smooth: bool = True,
        age: str | None = None,
        term: str | None = None,
        seed: int = 1,
    ) -> None:
        self.model: Model = model_class("glm")() if model is None else model
        if not isinstance(self.model, Model):
            raise InputError("`model` takes a one-period model, such as `GLM()`.")
        self._unfitted = None if hasattr(self.model, "record") else self.model
        if term and not age:
            raise InputError("A loan's `term` says when it falls due only with `age`. Name both.")
        self.periods, self.smooth = _checked_aheads(periods), smooth
        self.age, self.term, self.seed = age, term, seed

    @property
    def encoder(self) -> Encoder:
        """What was learned about every covariate, by the hazards or by the one-period model."""
        encoder = Encoder({}, {}, [])
        for hazard in self._fitted().values():
            encoder = encoder.joined(hazard.design.encoder)
            for trees in hazard.trees:
                encoder = trees.encoder.joined(encoder)
        return encoder.joined(getattr(self.model, "encoder"))  # noqa: B009

    @property
    def covariates(self) -> list[str]:
        """The columns that a book needs."""
        names = [*self.model.covariates, *self.encoder.names, *self._clock.covariates]
        return list(dict.fromkeys(names))

    @property
    def _clock(self) -> Clock:
        return Clock(self.age, self.term, curved=bool(self.smooth and self.age))

    def fit(
        self,
        covariates: pd.DataFrame,
        events: ArrayLike,
        firms: ArrayLike,
        periods: ArrayLike,
        exits: ArrayLike | None = None,
        sectors: ArrayLike | None = None,
    ) -> Self:
        """Learn from a panel, whose periods are whole numbers in steps of one.

        `exits` is 1 where a borrower leaves without failing. Without it, a borrower exits in its
        last row, unless that is in the panel's last period.
        """
        labels = {"firms": firms, "periods": periods, "exits": exits, "sectors": sectors}
        given = training_data(covariates, events, **labels)
        outcomes, sectors = _outcomes(given), given.labels["sectors"]
        fates = Fates.settle(outcomes["_id"], outcomes["_period"], outcomes)
        if self._unfitted is not None:
            more = {"sectors": sectors} if self.model.name == "joint" else {}
            roles = outcomes["_event"], outcomes["_id"], outcomes["_period"]
            fresh = copy.deepcopy(self._unfitted)
            self.model = fresh.fit(given.covariates, *(role.to_numpy() for role in roles), **more)
        self.fit_fates(given.covariates, fates, sectors)
        self.warnings += given.warnings
        return self

    def fit_fates(self, covariates: pd.DataFrame, fates: Fates, sectors: Any = None) -> Self:
        """As `fit`, given a fitted model and outcomes that were settled before any filter."""
        clock = self._clock
        clock.read(covariates)
        # Also those that a selection kept from the joint model: its shift already has their part.
        shared = economy_wide(covariates, fates.period) if self.model.name == "joint" else []
        withheld = {*shared, *self.model.economy_columns} - {*clock.covariates}
        own = covariates[[name for name in covariates if name not in withheld]]
        designs = Designs(self.model, own, clock)
        shifts = partial(fitted_shifts, self.model, fates, sectors)
        self._hazards, self.reach, self.columns = {}, {}, list(covariates)
        for outcome in OUTCOMES:
            at_risk = fates.risk_set(outcome)
            self.reach[outcome] = reach = at_risk.reach(self.periods, FEWEST_CASES)
            # The one-period model is kept as it is, unless age needs more than its straight line.
            first = 2 if outcome == "event" and not clock.curved else 1
            if reach < first:
                continue
            is_rare = at_risk.cases(reach).max() < FEWEST_CASES
            self._hazards[outcome] = Hazard.fit(
                designs.flat() if is_rare else designs.of(outcome, at_risk),
                replace(clock, curved=clock.curved and not is_rare),
                designs.covariates,
                at_risk,
                np.arange(first, reach + 1),
                shifts if outcome == "event" else lambda pairs: None,
                None if is_rare else designs.trees,
                np.random.default_rng(self.seed) if self.smooth else None,
            )
        self.next_period = int((fates.period + fates.span).max())
        matured = (clock.periods_to_run(covariates) == 0).sum()
        self.ends_at_term = bool(self.term and (matured < FEWEST_CASES or not self.reach["exit"]))
        self.notes, self.warnings = list(self._notes()), list(self._warnings())
        return self

    def logits(
        self, rows: pd.DataFrame, periods: int | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The log-odds of failure when the shift is zero, and of exit for one that does not fail.

        Both are given that the borrower is still at risk, with a column for each period ahead.
        """
        hazards, rows = self._fitted(), self._scored(rows)
        aheads = self.periods if periods is None else _checked_aheads(periods)
        failure, leaving = (
            hazards[outcome].logits(rows, aheads)
            if outcome in hazards
            else np.full((len(rows), aheads), -np.inf)
            for outcome in OUTCOMES
        )
        if "event" not in hazards:
            failure[:] = self.model.linear_predictor(rows)[:, None]
        elif hazards["event"].first > 1:
            failure[:, 0] = self.model.linear_predictor(rows)
        if self.ends_at_term:
            leaving[np.arange(aheads) >= self._clock.periods_to_run(rows)[:, None]] = _CERTAIN
        return failure, leaving

    def curves(
        self,
        rows: pd.DataFrame,
        periods: int | None = None,
        *,
        period: int | None = None,
        sectors: ArrayLike | None = None,
        economy: pd.DataFrame | None = None,
        shift: float = 0.0,
    ) -> Curves:
        """The rows' curves, with the shift's future path integrated out.

        `period` is the rows' own, by default the one after the last in the fit. `shift` is added
        to the log-odds of failure in every period. `economy` has the joint model's series, indexed
        by period; where it has no value, they follow their own dynamics.
        """
        rows = self._scored(rows)
        if sectors is not None:
            sectors = row_labels(sectors, len(rows), "sectors")
        aheads = self.periods if periods is None else _checked_aheads(periods)
        start = self.next_period if period is None else period
        groups = shift_paths(self.model, start, aheads, rows, sectors, economy)
        return self.curves_along(rows, aheads, groups, shift)

    def curves_along(
        self,
        rows: pd.DataFrame,
        aheads: int,
        groups: list[tuple[IntArray, Paths]],
        shift: float = 0,
    ) -> Curves:
        """As `curves`, given the result of `shift_paths`."""
        curves = Curves(*(np.empty((len(rows), aheads)) for _ in Curves._fields))
        condensed = [(members, paths.few() + shift) for members, paths in groups]
        for first in range(0, len(rows), _BLOCK_ROWS):
            failure, leaving = self.logits(rows.iloc[first : first + _BLOCK_ROWS], aheads)
            for members, shifts in condensed:
                own = members[(members >= first) & (members < first + _BLOCK_ROWS)]
                part = survival_curves(failure[own - first], leaving[own - first], shifts)
                for whole, values in zip(curves, part, strict=True):
                    whole[own] = values
        return curves

    def summary(self) -> pd.DataFrame:
        """The parametric coefficients for each outcome and period ahead, up to its reach.

        For trees, they are those of the regression from which the trees start.
        """
        hazards = self._fitted()
        parts = [hazard.summary().assign(outcome=name) for name, hazard in hazards.items()]
        if "event" not in hazards or hazards["event"].first > 1:
            parts.insert(0, self.model.summary().assign(outcome="event", ahead=1))
        columns = ["outcome", "ahead", "term", "estimate", "std_error"]
        return pd.concat([part[columns] for part in parts if len(part)] or parts)[
            columns
        ].reset_index(drop=True)

    def save(self, path: Path | str) -> None:
        hazards = {outcome: hazard.to_dict() for outcome, hazard in self._fitted().items()}
        plain = {name: getattr(self, name) for name in (*_SETTINGS, *_RESULTS)}
        write_json({**plain, "model": self.model.to_record(), "hazards": hazards}, path, "hazards")

    @classmethod
    def load(cls, path: Path | str) -> Self:
        stored = read_json(path, "hazards")
        with whole_file(path):
            loaded = cls(
                model_from_dict(stored["model"]), **{name: stored[name] for name in _SETTINGS}
            )
            vars(loaded).update({name: stored[name] for name in _RESULTS})
            loaded._hazards = {
                name: Hazard.from_dict(part) for name, part in stored["hazards"].items()
            }
        return loaded

    def _scored(self, rows: Any) -> pd.DataFrame:
        self._fitted()
        return as_frame(rows, self.columns)

    def _fitted(self) -> dict[str, Hazard]:
        if not hasattr(self, "reach"):
            raise InputError("These forward hazards are not fitted. Call `fit` first.")
        return self._hazards

    def _notes(self) -> Iterator[str]:
        counting = ", while each loan's age goes on counting" * self._clock.curved
        for outcome, reach in self.reach.items():
            if not reach:
                yield "No borrower leaves without failing, so the curves have no exits."
            else:
                why = f", the last with {FEWEST_CASES} cases" * (1 < reach < self.periods)
                yield (
                    f"The hazard of {_WORDS[outcome]} is fitted up to period {reach} ahead{why}. "
                    f"Later periods keep that period's effects{counting}."
                )
        if self.ends_at_term:
            yield "Too few loans in the data have fallen due, so each is taken to end at its term."

    def _warnings(self) -> Iterator[str]:
        for outcome, hazard in self._hazards.items():
            subject = f"The hazard of {_WORDS[outcome]}"
            if hazard.separated:
                yield (
                    f"{subject} has terms without a finite estimate in {len(hazard.separated)} of "
                    f"the periods ahead, first in period {hazard.separated[0]}. Fit it smoothly "
                    "across the periods ahead, or merge rare levels."
                )
            if unsettled := sorted({*hazard.unsettled} - {*hazard.separated}):
                yield (
                    f"{subject} did not converge in period {unsettled[0]} ahead. Winsorise the "
                    "covariates or use fewer."
                )


def _checked_aheads(periods: Any) -> int:
    if not isinstance(periods, Integral) or not 1 <= int(periods) <= MOST_PERIODS:
        raise InputError(
            f"Curves cover a whole number of periods from 1 to {MOST_PERIODS:,}, not {periods!r}."
        )
    return int(periods)


def _outcomes(given: TrainingData) -> pd.DataFrame:
    firms, periods, exits = (given.labels[role] for role in ("firms", "periods", "exits"))
    if periods is None or periods.dtype.kind not in "iuf" or periods.hasnans or (periods % 1).any():
        raise InputError("Curves need `periods`: a whole number a row, such as the year.")
    if firms is None or firms.hasnans:
        raise InputError("Curves follow borrowers through time. Give `firms`, with none missing.")
    outcomes = pd.DataFrame(
        {"_id": firms.to_numpy(), "_period": periods.to_numpy(np.int64), "_event": given.events}
    )
    if exits is not None:
        if (wrong := ~exits.isin([0, 1, True, False]).to_numpy()).any():
            row = int(wrong.argmax())
            raise InputError(f"The exit in row {row + 1} is '{exits.iloc[row]}'. Give 0 or 1.")
        outcomes["_exit"] = exits.to_numpy(np.int8)
    return outcomes
