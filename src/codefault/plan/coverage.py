"""What the coverage experiment makes."""

from codefault.config.settings import Settings


def batches(settings: Settings) -> list[str]:
    return [f"coverage/batches/batch{batch}.parquet" for batch in range(settings.coverage.batches)]


def cards(settings: Settings) -> list[str]:
    return ["coverage"]


def left_out(settings: Settings) -> list[str]:
    return []


def has_ledger(settings: Settings) -> bool:
    return False
