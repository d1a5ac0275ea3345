"""The words in which an exhibit is declared: its name, function, inputs and needs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from codefault.config.settings import Settings

Place = Literal["opening", "main", "later"]


@dataclass(frozen=True)
class Made:
    """An argument that is loaded from other rules' results, named as `Wiring.made` takes them.

    Only `columns` of a table are read. Several tables are joined, and sorted by `order`.
    """

    files: Any
    columns: Sequence[str] | None = None
    order: Sequence[str] | None = None


@dataclass(frozen=True)
class Need:
    """What a config must have. The report names the `cure`; without one it says nothing."""

    is_met: Callable[[Settings], Any]
    cure: str | None = None


@dataclass(frozen=True)
class Declared:
    kind: str
    name: str
    function: str
    needs: Sequence[Need]
    label: str
    place: Place
    rule: str | None
    mem_mb: Any
    arguments: dict[str, Any]

    def lacks(self, settings: Settings) -> list[Need]:
        return [need for need in self.needs if not need.is_met(settings)]


def _declarer(kind: str) -> Callable[..., Declared]:
    def declare(
        name: str,
        function: str,
        *needs: Need,
        label: str | None = None,
        place: Place | None = None,
        rule: str | None = None,
        mem_mb: Any = 500,
        **arguments: Any,
    ) -> Declared:
        """`function` is `module:name` below `codefault.exhibits`, and gets the `arguments`.

        Each of those is a `Made`, a constant, or a function of the settings. `label` is what the
        report calls the exhibit when it is left out. The rule is `<study>_<name>` unless `rule`
        names it; exhibits that name the same rule share one job, and must have the same needs.
        The report's first screen takes the first two figures whose `place` is the opening. Then
        come the main exhibits, and later the rest, as by default those that a paper numbers.
        """
        label = label or name.replace("table", "Table ").replace("figure", "Figure ")
        place = place or ("later" if re.fullmatch(r"(table|figure)\d+", name) else "main")
        return Declared(kind, name, function, needs, label, place, rule, mem_mb, arguments)

    return declare


table, figure, notes = _declarer("table"), _declarer("figure"), _declarer("notes")

# For an exhibit that is no part of the report, and is built when its file is the target.
ON_REQUEST = Need(lambda c: False)
