"""What the coverage experiment makes."""

from codefault.config.settings import Settings


def batches(settings: Settings) -> list[str]:
    return [f"coverage/batches/batch{batch}.parquet" for batch in range(settings.coverage.batches)]


def has_ledger(settings: Settings) -> bool:
    return False
