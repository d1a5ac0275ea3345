"""The notation for smooth terms: `s(a, k=10)`, `ti(a, b, k=6)` and `s(a, by=b)`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from codefault.errors import InputError

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_ARGUMENT = re.compile(r"\s*(?:(\w+)\s*=\s*)?(?:`([^`]+)`|([^,`=]*[^,`=\s]))\s*(?:,|$)")
_FORMS = "Write s(a, k=10), ti(a, b, k=6) or s(a, by=b); put a name with a comma in backticks."
_KNOTS = {"spline": (10, 50), "varying": (10, 50), "tensor": (5, 15)}


@dataclass(frozen=True)
class Term:
    kind: Literal["spline", "tensor", "varying"]
    first: str
    second: str | None
    knots: int

    @property
    def covariates(self) -> list[str]:
        return [self.first] if self.second is None else [self.first, self.second]

    @property
    def label(self) -> str:
        if self.kind == "tensor":
            return f"ti({self.first}, {self.second})"
        return f"s({self.first})" if self.second is None else f"s({self.first}, by={self.second})"

    def __str__(self) -> str:
        if self.kind == "tensor":
            return f"ti(`{self.first}`, `{self.second}`, k={self.knots})"
        by = "" if self.second is None else f", by=`{self.second}`"
        return f"s(`{self.first}`{by}, k={self.knots})"


def parse_terms(texts: Iterable[str]) -> list[Term]:
    if isinstance(texts, str):
        raise InputError(f"Give the smooth terms as a list, such as ['{texts}'].")
    if not isinstance(texts, Iterable):
        raise InputError(f"Give the smooth terms as a list. {_FORMS}")
    terms = [_parse(str(text)) for text in texts]
    labels = [term.label for term in terms]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"The smooth term {repeated[0]} is given twice. Keep one.")
    return terms


def _parse(text: str) -> Term:
    call = _CALL.fullmatch(text)
    if not call or _ARGUMENT.sub("", call[2]).strip():
        raise InputError(f"'{text}' is not a smooth term. {_FORMS}")
    arguments = [(key, quoted or bare) for key, quoted, bare in _ARGUMENT.findall(call[2])]
    names = [value for key, value in arguments if not key]
    options = {key: value for key, value in arguments if key}
    kind: Literal["spline", "tensor", "varying"]
    match call[1], len(names), sorted(options.keys() - {"k"}):
        case "s", 1, []:
            kind, second = "spline", None
        case "s", 1, ["by"]:
            kind, second = "varying", options["by"]
        case "ti", 2, []:
            kind, second = "tensor", names[1]
        case _:
            raise InputError(f"'{text}' is not a smooth term. {_FORMS}")
    default, most = _KNOTS[kind]
    knots = options.get("k", str(default))
    if not knots.isdecimal() or not 3 <= int(knots) <= most:
        raise InputError(f"In '{text}', k must be a whole number from 3 to {most}.")
    if second == names[0]:
        raise InputError(f"'{text}' names one covariate twice. Use s({second}).")
    return Term(kind, names[0], second, int(knots))
