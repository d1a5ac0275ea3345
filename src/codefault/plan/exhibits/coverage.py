"""The coverage experiment's table."""

from codefault.plan import coverage as plan
from codefault.plan.exhibits.declare import Made, table

EXHIBITS = [
    table(
        "coverage",
        "coverage:coverage_table",
        rule="coverage_table",
        rows=Made(plan.batches, order=["history"]),
        design=lambda c: c.coverage.design,
    ),
]
