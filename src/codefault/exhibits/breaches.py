"""How often each model's VaRs were breached in the backtest, and whether that rejects them."""

import pandas as pd

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import MODEL_LABELS
from codefault.risk.backtest import Breaches, count_breaches
from codefault.risk.forecasts import Forecasts
from codefault.risk.intervals import score_rows


def breach_table(scores: pd.DataFrame, simulated: bool) -> Exhibit:
    rows, shown = [], []
    for model, own in scores.groupby("model", sort=False):
        tests, score = count_breaches(own), own["interval_score"].mean()
        rows += [
            {"model": model, **test._asdict(), "rejected": test.rejects, "interval_score": score}
            for test in tests
        ]
        shown.append(
            {
                "Model": MODEL_LABELS[model],
                **{f"Above the {_level(t)} VaR": f"{t.breaches} of {t.periods}" for t in tests},
                "Least tail probability": f"{max(own['tail_probability'].min(), 1e-6):.2g}",
                "Interval score": f"{score:.4f}",
                "VaR rejected": any(test.rejects for test in tests),
            }
        )
    rejected = ", ".join(str(row["Model"]) for row in shown if row["VaR rejected"])
    return Exhibit(
        title="Breaches of each model's VaR",
        caption="A VaR is rejected if, at any level, so many breaches had a chance below 5%. The "
        "test takes the periods as independent, and with few of them it cannot confirm a VaR. The "
        "interval score is the 90% interval's mean width plus 20 times any miss; lower is better. "
        "A tail probability below one in a million is shown as that.",
        data=pd.DataFrame(rows),
        display=pd.DataFrame(shown),
        simulated=simulated,
        findings=[f"The backtest rejects the VaR of these models: {rejected}."] * bool(rejected),
    )


def book_warnings(backtest: Forecasts | None) -> list[str]:
    """To stand beside the VaR of a book that this model scores."""
    if backtest is None:
        return []
    failed = [test for test in count_breaches(pd.DataFrame(score_rows(backtest))) if test.rejects]
    if not failed:
        return []
    *others, last = (f"its {_level(test)} VaR in {test.breaches}" for test in failed)
    counts = f"{', '.join(others)} and {last}" if others else last
    cure = "" if backtest.model == "joint" else " Try `portfolio.model: joint`."
    return [
        "The backtest rejects the VaR of the model that scored this book "
        f"({MODEL_LABELS[backtest.model]}). Of {failed[0].periods} past periods, the failures "
        f"exceeded {counts}, so the book's VaR is likely to be too low.{cure}"
    ]


def _level(test: Breaches) -> str:
    return f"{100 * test.level:g}%"
