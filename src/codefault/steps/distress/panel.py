"""Make the panel from a finished file, a user's register or the simulated one."""

from datetime import date
from pathlib import Path

from codefault.config.base import PanelSettings, ReadOptions, SampleSettings
from codefault.config.register import CleaningRules, RegisterFiles
from codefault.data.panel import PanelInfo, read_panel, write_panel
from codefault.data.panel_sources import Panel, book_of_panel, panel_of_register, panel_of_table
from codefault.data.register.cleaning import clean_register
from codefault.data.register.files import read_register
from codefault.errors import InputError
from codefault.reading.reader import read_table, read_tables
from codefault.storage import write_parquet


def build(
    sample: PanelSettings,
    columns: dict[str, str | None],
    register: RegisterFiles | None,
    simulated_years: tuple[int, int] | None,
    simulated: list[Path],
    panel: Path,
    info: Path,
    future: Path,
    outcomes: Path | None = None,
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
    write_panel(built.frame, panel)
    write_parquet(built.future, future)
    if outcomes:
        write_parquet(built.outcomes, outcomes)
    built.info.save(info)


def book(
    sample: PanelSettings,
    columns: dict[str, str | None],
    carried: dict[str, str],
    panel: Path,
    info: Path,
    future: Path,
    book: Path,
) -> None:
    """The borrowers still at risk. The file is read again only for columns that the panel lacks."""
    described = PanelInfo.load(info)
    if described.none_at_risk:
        cure = "Give one in `portfolio.data`"
        if described.spells:
            cure += ", or set `distress.spells.as_of` to a date at which loans were open"
        raise InputError(
            f"{sample.data or 'The register'}: every borrower has failed or left by the last "
            f"period, so the panel gives no book. {cure}."
        )
    if carried and sample.data:
        built = panel_of_table(read_table(sample.data, sample.read), sample, columns, carried)
        rows = built.frame if described.cross_section else built.future
    else:
        rows = read_panel(panel if described.cross_section else future)
    write_parquet(book_of_panel(rows, carried), book)


def _from_register(
    files: list[str | None], options: ReadOptions, rules: CleaningRules, sample: SampleSettings
) -> Panel:
    named = [files[1], files[0], *files[2:]]
    statements, firms, statuses, *rest = read_tables([file for file in named if file], options)
    rates = rest[0] if rest else None
    clean = clean_register(read_register(firms, statements, statuses, rates, rules), rules)
    return panel_of_register(clean, sample, simulated=not isinstance(rules, RegisterFiles))
