"""Exact 90% intervals for what a book of firms loses, beside what it lost."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray, IntArray
from codefault.risk.backtest import VAR_COLUMNS
from codefault.risk.forecasts import Forecasts
from codefault.risk.frailty import Frailty
from codefault.risk.loss import LossDistribution, loss_distribution
from codefault.risk.scores import auc, interval_score, log_score

LOWER, UPPER = 0.05, 0.95
BANK_COLUMNS = (
    *("model", "index", "period", "bank", "firms"),
    *("realised", "predicted", "var", "breach"),
)


def interval(
    logits: FloatArray, frailty: Frailty, debts: FloatArray | None = None, sectors: Any = None
) -> dict[str, float]:
    """The mean and the interval of debt in distress or, without debts, of the distress rate."""
    loss = loss_distribution(logits, debts, frailty, sectors)
    scale = len(logits) if debts is None else 1
    return {
        "predicted": loss.mean / scale,
        "lower": loss.quantile(LOWER) / scale,
        "upper": loss.quantile(UPPER) / scale,
    }


def period_intervals(forecasts: Forecasts, with_debt: bool) -> pd.DataFrame:
    """A row for each period and quantity.

    A model with a frailty has a second set of rows, in which `own` is false: the same probabilities
    of distress, with the firms taken as independent (the paper's §6.2).
    """
    is_frail = any(frailty.is_random for frailty in forecasts.frailty.values())
    records = []
    for period, rows in forecasts.by_period():
        logits, events = rows["logit"].to_numpy(float), rows["_event"].to_numpy()
        frailty, sectors = forecasts.frailty[period], rows.get("_sector")
        versions = [("frailty" if is_frail else "independent", True, logits, frailty)]
        if is_frail:
            marginal = frailty.marginal_logits(logits, sectors)
            versions.append(("independent", False, marginal, Frailty.none()))
        quantities: dict[str, FloatArray | None] = {"rate": None}
        if with_debt:
            quantities["debt"] = rows["_exposure"].to_numpy(float)
        for quantity, debts in quantities.items():
            realised = events.sum() / len(events) if debts is None else debts @ events
            for dependence, own, scores, shared in versions:
                records.append(
                    {
                        "model": forecasts.model,
                        "index": period,
                        "period": forecasts.label(period),
                        "quantity": quantity,
                        "dependence": dependence,
                        "own": own,
                        "sound": forecasts.sound[period],
                        "realised": realised,
                        **interval(scores, shared, debts, sectors),
                    }
                )
    table = pd.DataFrame(records)
    return table.assign(covered=table["realised"].between(table["lower"], table["upper"]))


def bank_members(connections: pd.Series) -> Iterator[tuple[str, IntArray]]:
    """Each bank with the positions of its firms. A firm lists its banks with ";" between them."""
    codes, lists = pd.factorize(connections)
    spelling: dict[str, str] = {}
    named_in: dict[str, set[int]] = {}
    for code, text in enumerate(lists):
        for name in filter(None, map(str.strip, str(text).split(";"))):
            bank = spelling.setdefault(name.casefold(), name)
            named_in.setdefault(bank, set()).add(code)
    for bank in sorted(named_in):
        yield bank, np.flatnonzero(np.isin(codes, list(named_in[bank])))


def bank_vars(forecasts: Forecasts, min_connections: int) -> pd.DataFrame:
    """The 95% VaR of the distress rate, for each bank and period with enough firms."""
    records = []
    for period, rows in forecasts.by_period():
        for bank, members in bank_members(rows.get("_portfolio", pd.Series())):
            if len(members) < min_connections:
                continue
            book = rows.iloc[members]
            logits, frailty = book["logit"].to_numpy(float), forecasts.frailty[period]
            bounds = interval(logits, frailty, sectors=book.get("_sector"))
            realised = book["_event"].to_numpy().sum() / len(book)
            place = (forecasts.model, period, forecasts.label(period), bank, len(book))
            var = bounds["upper"]
            records.append((*place, realised, bounds["predicted"], var, realised > var))
    return pd.DataFrame(records, columns=list(BANK_COLUMNS))


def score_rows(forecasts: Forecasts) -> list[dict[str, Any]]:
    """Per period: AUC, log score, and the distress rate against its forecast distribution.

    `tail_probability` is the forecast's chance of at least as many events as there were.
    """
    rows = []
    for period, firms in forecasts.by_period():
        events, count, frailty = firms["_event"].to_numpy(), len(firms), forecasts.frailty[period]
        distressed = loss_distribution(
            firms["logit"].to_numpy(), None, frailty, firms.get("_sector")
        )
        lower = distressed.quantile(LOWER) / count
        uppers = {name: distressed.quantile(level) / count for level, name in VAR_COLUMNS.items()}
        rows.append(
            {
                "period": forecasts.label(period),
                "model": forecasts.model,
                "n": count,
                "events": int(events.sum()),
                # Only a sector's own shift can change the order of the logits.
                "auc": auc(events, firms["pd" if frailty.sectors else "logit"]),
                "log_score": log_score(events, firms["pd"]),
                "realised_rate": events.mean(),
                "predicted_rate": firms["pd"].mean(),
                "lower": lower,
                **uppers,
                "tail_probability": distressed.probability_of_at_least(float(events.sum())),
                "interval_score": interval_score(events.mean(), lower, uppers["upper"]),
                "sound": forecasts.sound[period],
            }
        )
    return rows


def failure_counts(
    logits: FloatArray, frailty: Frailty, sectors: Any = None
) -> dict[str, LossDistribution]:
    """How many fail if `independent` and, where there is one, under the `frailty`."""
    counts = {"independent": loss_distribution(frailty.marginal_logits(logits, sectors))}
    if frailty.is_random:
        counts["frailty"] = loss_distribution(logits, None, frailty, sectors)
    return counts
