"""Write a starter config for a data file."""

import re
import shlex
from pathlib import Path

import yaml

from codefault.config.base import ReadOptions
from codefault.config.settings import Settings, load_settings
from codefault.data.count_files import read_counts
from codefault.data.loans import LoanFile
from codefault.data.sample import prepare_sample
from codefault.errors import InputError
from codefault.reading.cells import AmbiguityError, looks_like_value
from codefault.reading.reader import Table, read_table
from codefault.starter.books import draft_book, find_exposure
from codefault.starter.counts import draft_counts, draft_wide_counts
from codefault.starter.drafts import Draft, render, scalar
from codefault.starter.events import find_event
from codefault.starter.firms import draft_firms
from codefault.starter.profiles import Profile, profile_columns
from codefault.storage import write_text


def write_starter(data: Path, output: Path | None = None) -> str:
    """Write the config, by default as `<name>.yaml` here, and return what to tell the user."""
    stem = re.sub(r"[^\w-]+", "_", data.name.lstrip(".").partition(".")[0]) or "data"
    output = output or Path(f"{stem}.yaml")
    if output.exists() or output.is_symlink():
        raise InputError(f"{output} exists already. Remove it, or name another file with --output.")
    table, profiles, read = _inspect(data)
    draft = _choose_study(profiles)
    if draft is None:
        return _advise(table, profiles, read)
    for key, value in read.items():
        draft.guess(f"read.{key}", value, "the file does not settle this")
    text = render(draft, data.as_posix(), f"results/{stem}")
    settings = load_settings(yaml.safe_load(text), check_files=False)
    try:
        write_text(text, output)
    except OSError as error:
        raise InputError(
            f"{output}: cannot be written ({error.strerror}). Name another file with --output."
        ) from None
    lines = [f"Wrote {output} for the {draft.study} study ({draft.reason})."]
    lines += [f"  {role}: {column}" for role, column in draft.roles.items()]
    if draft.left_out:
        lines.append(
            f"Left out, since they seem to reveal the outcome: {', '.join(draft.left_out)}."
        )
    if draft.study == "portfolio":
        lines += draft.remarks
    if fault := _try_reading(table, draft.study, settings):
        lines.append(f"It will not run until this is put right:\n  {fault}")
    lines.append('Check the lines marked "guess", then run:')
    lines.append(f"  codefault run --configfile {shlex.quote(str(output))}")
    return "\n".join(lines)


def _inspect(data: Path) -> tuple[Table, list[Profile], dict[str, str | int]]:
    """Read the file, taking the likeliest reading wherever a run would stop to ask."""
    read: dict[str, str | int] = {}
    while True:
        try:
            table = read_table(data, ReadOptions.model_validate(read))
            if "header_row" not in read and _lacks_names(table):
                read["header_row"] = 0
                continue
            profiles = profile_columns(table)
            for profile in profiles:
                profile.days  # noqa: B018  (ambiguous dates surface here)
            return table, profiles, read
        except AmbiguityError as doubt:
            if doubt.likeliest.keys() <= read.keys():
                raise
            read |= doubt.likeliest


def _lacks_names(table: Table) -> bool:
    """Whether the first row is a record. Years, dates and 0, 1, 2, ... may well be names."""
    values = [name for name in table.columns if looks_like_value(name)]
    headings = all(re.fullmatch(r"(19|20)\d\d.*|\d\d?[-/.]\d+[-/.]\d+", name) for name in values)
    counting = (
        len(values) > 2
        and all(map(str.isdecimal, values))
        and (list(map(int, values)) == list(range(int(values[0]), int(values[0]) + len(values))))
    )
    mostly_values = 2 * len(values) >= len(table.columns)
    return table.has_header_row and mostly_values and not (headings or counting)


def _choose_study(profiles: list[Profile]) -> Draft | None:
    if draft := draft_wide_counts(profiles) or draft_counts(profiles) or draft_book(profiles):
        return draft
    event = find_event(profiles)
    return draft_firms(profiles, event) if event else None


def _try_reading(table: Table, study: str, settings: Settings) -> str | None:
    """The refusal that the run's first step would give, if any."""
    section = getattr(settings, study)
    try:
        if study == "portfolio":
            LoanFile(table, section).loans()
        elif study == "cycle":
            read_counts(table.name, section.columns, section.ratings, read=section.read)
        elif not prepare_sample(table, section, dict(section.columns)).covariates:
            return "No column can serve as a covariate. List or derive one under `covariates`."
    except InputError as error:
        return str(error)
    return None


def _advise(table: Table, profiles: list[Profile], read: dict[str, str | int]) -> str:
    """A file that is no study by itself may still be part of one."""
    data = scalar(Path(table.name).as_posix())
    options = ", ".join(f"{key}: {scalar(value)}" for key, value in read.items())
    options = f", read: {{{options}}}" if read else ""
    date = next((item for item in profiles if item.is_time and item.distinct == len(table)), None)
    series = [scalar(item.name) for item in profiles if item.is_numeric and item is not date]
    if date and series:
        others = f" # or another series: {', '.join(series[1:10])}" if series[1:] else ""
        return (
            f"{table.name} looks like macro series, with no defaults to explain, so no config was "
            "written.\nRun `codefault init` on your default counts or firm panel, then add this "
            "line under `cycle:` or `distress:`\n"
            f"  macro: {{data: {data}, date: {scalar(date.name)}, value: {series[0]}{options}}}"
            f"{others}"
        )
    if exposure := find_exposure(profiles):
        return (
            f"{table.name} looks like a loan book without PDs, so no config was written.\nRun "
            "`codefault init` on a file of past defaults with the same covariates, add portfolio "
            "to its `studies`, and add this line:\n"
            f"portfolio: {{data: {data}, columns: {{exposure: {scalar(exposure.name)}}}{options}}}"
        )
    raise InputError(
        f"{table.name}: no study fits its columns ({', '.join(table.columns[:30])}). It needs an "
        "event column with two values, such as 0 and 1; or a period with numbers of obligors and "
        "defaults; or an exposure and a PD. Name the columns so, or write the config yourself."
    )
