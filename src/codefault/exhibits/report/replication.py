"""The ledger as the report shows it."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

Row = dict[str, str]

EVIDENCE = {
    "exact": (
        "Needs neither confidential data nor random numbers, so it must match the printed digits."
    ),
    "simulation": "The paper's own simulation, which must match within Monte Carlo error.",
    "recovery": (
        "The published estimate was planted in simulated data and looked for again. This tests "
        "the estimator, not the paper's finding."
    ),
    "context": "The same quantity on other data. It stands beside the paper's, with no verdict.",
}


@dataclass(frozen=True)
class LedgerSummary:
    rows: list[Row]

    @property
    def tallies(self) -> dict[tuple[str, str], Counter[str]]:
        """Verdicts counted by study and kind of evidence."""
        tallies: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        for study, rows in self.by_study.items():
            for row in sorted(rows, key=lambda row: list(EVIDENCE).index(row["evidence"])):
                tallies[study, row["evidence"]][row["verdict"]] += 1
        return dict(tallies)

    @property
    def by_study(self) -> dict[str, list[Row]]:
        studies: dict[str, list[Row]] = defaultdict(list)
        for row in self.rows:
            studies[row["study"]].append(row)
        return dict(studies)

    @property
    def differing(self) -> list[Row]:
        return [row for row in self.rows if row["verdict"] == "differs"]

    @property
    def sentence(self) -> str:
        """Only rows that could have differed are counted.

        Finding a planted value again shows less than computing one, so it is counted apart.
        """
        sentences = []
        for is_planted, wording in (
            (False, "Of the papers' numbers that can be computed anew, {} of {} agree with ours."),
            (True, "Of the published estimates planted in simulation, {} of {} are found again."),
        ):
            rows = [row for row in self.rows if (row["evidence"] == "recovery") == is_planted]
            verdicts = Counter(row["verdict"] for row in rows)
            if judged := verdicts["agrees"] + verdicts["differs"]:
                sentences.append(wording.format(verdicts["agrees"], judged))
        if not sentences:
            return "This run can test none of the papers' numbers."
        weak = sum(row["verdict"] == "none" and row["evidence"] != "context" for row in self.rows)
        if weak:
            sentences.append(f"Not counted, as too weak for a verdict of their own: {weak}.")
        return " ".join(sentences)


def ledger_number(cell: str, digits: int) -> str:
    value = float(cell or "nan")
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 10 ** min(digits, 5) else f"{value:,.{digits}g}"
