"""From declarations to the parts of Snakemake rules."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from codefault.config.settings import STUDIES, Settings
from codefault.plan.exhibits.declare import Declared, Made
from codefault.plan.outputs import exhibit_outputs
from codefault.plan.targets import declared
from codefault.plan.wiring import Wiring


@dataclass(frozen=True)
class ExhibitRule:
    name: str
    study: str
    exhibits: list[Declared]

    @property
    def description(self) -> str:
        """What `snakemake --list-rules` prints."""
        return "; ".join(f"{e.kind} {e.name}, by exhibits.{e.function}" for e in self.exhibits)

    def inputs(self, wiring: Wiring) -> dict[str, Any]:
        return {
            f"{exhibit.name}_{name}": wiring.made(argument.files)
            for exhibit in self.exhibits
            for name, argument in exhibit.arguments.items()
            if isinstance(argument, Made)
        }

    def outputs(self) -> dict[str, Any]:
        return {
            f"{exhibit.name}_{key}": file
            for exhibit in self.exhibits
            for key, file in exhibit_outputs(exhibit.kind, self.study, exhibit.name).items()
        }

    def memory(self, wiring: Wiring) -> Any:
        return wiring.setting(lambda c: max(_value(e.mem_mb, c) for e in self.exhibits))

    def params(self, wiring: Wiring) -> dict[str, Any]:
        modules = [f"exhibits.{exhibit.function.partition(':')[0]}" for exhibit in self.exhibits]
        return wiring.step(
            "exhibit:draw", uses=modules, calls=lambda c: [call(e, c) for e in self.exhibits]
        )


def exhibit_rules() -> Iterator[ExhibitRule]:
    for study in STUDIES:
        by_rule: dict[str, list[Declared]] = {}
        for exhibit in declared(study):
            by_rule.setdefault(exhibit.rule or f"{study}_{exhibit.name}", []).append(exhibit)
        yield from (ExhibitRule(name, study, exhibits) for name, exhibits in by_rule.items())


def _value(choice: Any, settings: Settings) -> Any:
    return choice(settings) if callable(choice) else choice


def call(exhibit: Declared, settings: Settings) -> dict[str, Any]:
    """What the step needs to know of an exhibit, apart from its files."""
    files, values = {}, {}
    for name, argument in exhibit.arguments.items():
        if isinstance(argument, Made):
            files[name] = {"columns": argument.columns, "order": argument.order}
        else:
            values[name] = _value(argument, settings)
    place = {"kind": exhibit.kind, "name": exhibit.name, "function": exhibit.function}
    return {**place, "files": files, "values": values}
