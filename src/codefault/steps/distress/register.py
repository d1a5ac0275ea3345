"""Simulate the raw files of a register."""

from pathlib import Path

from codefault.config.register import RegisterSimulation
from codefault.simulate.register.history import simulate_register
from codefault.storage import write_parquet


def simulate(
    simulation: RegisterSimulation,
    seed: int,
    firms: Path,
    statements: Path,
    statuses: Path,
    exchange_rates: Path,
    macro: Path,
    truth: Path,
) -> None:
    register = simulate_register(simulation, seed)
    for path in (firms, statements, statuses, exchange_rates, macro):
        write_parquet(register.files[path.stem], path)
    register.truth.save(truth)
