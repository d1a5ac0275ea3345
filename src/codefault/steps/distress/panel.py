"""Make the panel from a finished file, a user's register or the simulated one."""

from datetime import date
from pathlib import Path

from codefault.config.base import ReadOptions, SampleSettings
from codefault.config.register import CleaningRules, RegisterFiles
from codefault.data.panel_sources import Panel, panel_of_register, panel_of_table
from codefault.data.register.cleaning import clean_register
from codefault.data.register.files import read_register
from codefault.reading.reader import read_table
from codefault.storage import write_parquet


def build(
    sample: SampleSettings,
    columns: dict[str, str | None],
    register: RegisterFiles | None,
    simulated_years: tuple[int, int] | None,
    simulated: list[Path],
    panel: Path,
    info: Path,
    future: Path,
) -> None:
    if simulated_years is not None:
        rules = CleaningRules(
            first_year=simulated_years[0], as_of=date(simulated_years[1] + 1, 12, 31)
        )
        built = _from_register([*map(str, simulated)], ReadOptions(), rules, sample)
    elif register is not None:
        files = [register.firms, register.statements, register.statuses, register.exchange_rates]
        built = _from_register(files, register.read, register, sample)
    else:
        built = panel_of_table(read_table(str(sample.data), sample.read), sample, columns)
    write_parquet(built.frame, panel)
    write_parquet(built.future, future)
    built.info.save(info)


def _from_register(
    files: list[str | None], options: ReadOptions, rules: CleaningRules, sample: SampleSettings
) -> Panel:
    firms, statements, statuses = (read_table(str(file), options) for file in files[:3])
    rates = read_table(files[3], options) if files[3] else None
    clean = clean_register(read_register(firms, statements, statuses, rates, rules), rules)
    return panel_of_register(clean, sample, simulated=not isinstance(rules, RegisterFiles))
