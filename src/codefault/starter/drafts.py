"""A starter config before it is written, and its YAML."""

import json
import re
import textwrap
from dataclasses import dataclass, field

import yaml

from codefault.starter.profiles import Profile

_KEYWORDS = "(?i)and|or|not|in|true|false"


@dataclass
class Draft:
    """One study's section. A dotted key, such as `columns.id`, is nested one level."""

    study: str
    reason: str
    entries: dict[str, tuple[object, str]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The columns that seem to reveal the outcome."""

    def guess(self, key: str, value: object, why: str) -> None:
        self.entries[key] = value, f"guess: {why}"

    def assign(self, role: str, column: Profile | None, why: str = "by its name") -> None:
        if column is not None:
            self.guess(f"columns.{role}", column.name, why)

    @property
    def roles(self) -> dict[str, str]:
        return {
            key.removeprefix("columns."): str(value)
            for key, (value, _) in self.entries.items()
            if key.startswith("columns.")
        }


def render(draft: Draft, data: str, results: str) -> str:
    """The config's text."""
    lines = _comment(
        'A starter config. Check each line marked "guess"; other keys keep their defaults.'
    )
    lines += [f"results: {scalar(results)}", f"studies: [{draft.study}] # guess: {draft.reason}"]
    lines += ["", f"{draft.study}:", f"  data: {scalar(data)}"]
    groups = dict.fromkeys(key.partition(".")[0] for key in draft.entries)
    for group in sorted(groups, key=lambda name: (name != "read", name != "columns")):
        if group not in draft.entries:
            lines.append(f"  {group}:")
        for key, (value, why) in draft.entries.items():
            if key.partition(".")[0] == group:
                indent = "  " if key == group else "    "
                lines += _entry(key.rpartition(".")[2], value, _printable(why), indent)
    for remark in draft.remarks:
        lines += _comment(remark, "  ")
    return "\n".join(lines) + "\n"


def scalar(value: object) -> str:
    """A value in YAML, quoted unless it reads back unchanged without."""
    if isinstance(value, str):
        if re.fullmatch(r"[A-Za-z/][\w./-]*", value) and yaml.safe_load(value) == value:
            return value
        return json.dumps(value, ensure_ascii=not value.isprintable())
    return json.dumps(value)


def in_expression(name: str) -> str:
    """A column's name as an expression must write it."""
    plain = re.fullmatch(r"[A-Za-z_]\w*", name) and not re.fullmatch(_KEYWORDS, name)
    return name if plain else f"`{name}`"


def label_list(labels: list[str]) -> str:
    """Labels as an expression's list."""
    quoted = (f'"{label}"' if "'" in label else f"'{label}'" for label in labels)
    return f"[{', '.join(quoted)}]"


def _entry(key: str, value: object, why: str, indent: str) -> list[str]:
    if not isinstance(value, list):
        return [f"{indent}{key}: {scalar(value)} # {why}"]
    items = [scalar(item) for item in value]
    if len(line := f"{indent}{key}: [{', '.join(items)}] # {why}") <= 100:
        return [line]
    return [f"{indent}{key}: # {why}", *(f"{indent}  - {item}" for item in items)]


def _comment(text: str, indent: str = "") -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(_printable(text), 100, initial_indent=start, subsequent_indent=start)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
