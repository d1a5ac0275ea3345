"""Parse the expressions of `derive` and `filter` against a fixed list of operations.

Python's parser supplies the grammar, but nothing is ever compiled or run: the syntax tree is
copied into the few node types below, and anything else is refused.
"""

import ast
import difflib
import re
import warnings
from dataclasses import dataclass

from codefault.errors import InputError

MAX_CHARACTERS = 2_000
MAX_DEPTH = 100
MAX_LAG = 1_000

# Each function's least and greatest number of arguments.
FUNCTIONS = {
    **dict.fromkeys(
        ("abs", "log", "log1p", "log10", "exp", "sqrt", "sign", "floor", "ceil", "is_missing"),
        (1, 1),
    ),
    **dict.fromkeys(("number", "year", "month"), (1, 1)),
    **dict.fromkeys(("contains", "months_between", "add_months"), (2, 2)),
    **dict.fromkeys(("minimum", "maximum", "coalesce"), (2, 20)),
    "clip": (3, 3),
    "where": (3, 3),
    "lag": (1, 2),
}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%",
    ast.Pow: "**", ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">",
    ast.GtE: ">=", ast.And: "and", ast.Or: "or", ast.BitAnd: "and", ast.BitOr: "or",
    ast.Not: "not", ast.Invert: "not", ast.USub: "negative",
}  # fmt: skip
_TOKEN = re.compile(
    r"""(?P<text>'[^']*'|"[^"]*")|`(?P<quoted>[^`]+)`"""
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<word>[^\W\d][\w.]*)|(?P<other>\S)"
)
_KEYWORDS = ("and", "or", "not", "in")
_HINTS = {
    "^": "Write a power as **.",
    "=": "Compare with ==, !=, <, <=, > or >=.",
    "'": "A quote is not closed.",
    '"': "A quote is not closed.",
}


@dataclass(frozen=True)
class Constant:
    """A number, or a label in quotes."""

    value: float | str


@dataclass(frozen=True)
class Column:
    """A column of the file, or one derived earlier."""

    name: str


@dataclass(frozen=True)
class Operation:
    """An operator or a function, applied to its arguments."""

    name: str
    arguments: tuple["Expression", ...]


Expression = Constant | Column | Operation


def parse_expression(text: str, setting: str | None = None) -> Expression:
    """Parse `text`; `setting` says where in the config it stands."""
    try:
        if len(text) > MAX_CHARACTERS:
            raise _RefusedError(f"It is over {MAX_CHARACTERS:,} characters; derive it in steps.")
        source, atoms = _hide_atoms(text)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
        return _Copier(atoms).copy(tree.body, 0)
    except _RefusedError as refusal:
        cause = str(refusal)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        cause = "Check its brackets and operators. A name with spaces or signs goes in `backticks`."
    shown = text if len(text) <= 100 else text[:100] + "..."
    place = f"{setting}: " if setting else ""
    raise InputError(f'{place}cannot read "{shown}". {cause}')


def columns_used(expression: Expression) -> list[str]:
    """The names that an expression refers to."""
    if isinstance(expression, Operation):
        return [name for argument in expression.arguments for name in columns_used(argument)]
    return [expression.name] if isinstance(expression, Column) else []


def operations(expression: Expression) -> list[Operation]:
    """An expression's operations, the outermost first."""
    if not isinstance(expression, Operation):
        return []
    return [expression, *(inner for item in expression.arguments for inner in operations(item))]


def conjuncts(expression: Expression) -> list[Expression]:
    """The conditions that `and` joins, or the expression itself."""
    if isinstance(expression, Operation) and expression.name == "and":
        return [part for argument in expression.arguments for part in conjuncts(argument)]
    return [expression]


def named_codes(expression: Expression) -> list[tuple[str, str]]:
    """Each column that is tested for a label, with that label."""
    return [
        (column.name, label.value)
        for test in operations(expression)
        if test.name in ("==", "!=", "in")
        for column in test.arguments
        for label in test.arguments
        if isinstance(column, Column)
        and isinstance(label, Constant)
        and isinstance(label.value, str)
    ]


class _RefusedError(Exception):
    pass


def _hide_atoms(text: str) -> tuple[str, dict[str, Constant | Column]]:
    """Swap names and constants for placeholders, so that `class` or `net.debt` can be a column."""
    atoms: dict[str, Constant | Column] = {}

    def hide(token: re.Match[str]) -> str:
        kind, written = token.lastgroup, token[0]
        if kind == "other":
            doubled = text[max(token.start() - 1, 0) : token.end() + 1]
            if written not in "+-*/%<>=!&|~()[]," or (
                written == "=" and not re.search("[=!<>]=", doubled)
            ):
                raise _RefusedError(_HINTS.get(written, f"{written!r} is not an operation."))
            return written
        if kind == "word" and written.lower() in _KEYWORDS:
            return f" {written.lower()} "
        key = f"atom{len(atoms)}"
        if kind == "word" and written.lower() in ("true", "false"):
            atoms[key] = Constant(float(written.lower() == "true"))
        elif kind in ("word", "quoted"):
            atoms[key] = Column(written.strip("`"))
        else:
            atoms[key] = Constant(float(written) if kind == "number" else written[1:-1])
        return f" {key} "

    return " ".join(_TOKEN.sub(hide, text).split()), atoms


@dataclass(frozen=True)
class _Copier:
    atoms: dict[str, Constant | Column]

    def copy(self, node: ast.expr, depth: int) -> Expression:
        if depth > MAX_DEPTH:
            raise _RefusedError(f"It is over {MAX_DEPTH} operations deep; derive it in steps.")

        def apply(name: str, *operands: ast.expr) -> Operation:
            return Operation(name, tuple(self.copy(operand, depth + 1) for operand in operands))

        match node:
            case ast.Name(id=key):
                return self.atoms[key]
            case ast.UnaryOp(op=ast.UAdd()):
                return self.copy(node.operand, depth + 1)
            case ast.UnaryOp():
                result = apply(_OPERATORS[type(node.op)], node.operand)
                match result:
                    case Operation("negative", (Constant(float(value)),)):
                        return Constant(-value)
                return result
            case ast.BinOp() if type(node.op) in _OPERATORS:
                result = apply(_OPERATORS[type(node.op)], node.left, node.right)
                # & and | bind tighter than comparisons, so a > 1 & b < 2 is not what it seems.
                if result.name in ("and", "or") and not all(map(_is_condition, result.arguments)):
                    raise _RefusedError("Join conditions with the words `and` and `or`.")
                return result
            case ast.BoolOp():
                return apply(_OPERATORS[type(node.op)], *node.values)
            case ast.Compare():
                return self._comparison(node, depth + 1)
            case ast.Call(func=ast.Name(id=key), keywords=[]):
                atom = self.atoms[key]
                if isinstance(atom, Column):
                    return _checked_call(apply(atom.name.lower(), *node.args))
        raise _RefusedError(
            "Only arithmetic, comparisons, and, or, not, in and functions may be used."
        )

    def _comparison(self, node: ast.Compare, depth: int) -> Expression:
        links: list[Expression] = []
        left = self.copy(node.left, depth)
        for operator, operand in zip(node.ops, node.comparators, strict=True):
            if isinstance(operator, ast.In | ast.NotIn):
                items = operand.elts if isinstance(operand, ast.List | ast.Tuple) else [operand]
                choices = [self.copy(item, depth) for item in items]
                constant = all(isinstance(choice, Constant) for choice in choices)
                if not choices or not constant or len(node.ops) > 1:
                    raise _RefusedError("`in` needs a list of numbers or labels: x in ['a', 'b'].")
                found = Operation("in", (left, *choices))
                return found if isinstance(operator, ast.In) else Operation("not", (found,))
            right = self.copy(operand, depth)
            # The middle of a < b < c is used twice, which nesting would double again and again.
            if links and _holds_comparison(left):
                raise _RefusedError("Join conditions with the words `and` and `or`.")
            links.append(Operation(_OPERATORS[type(operator)], (left, right)))
            left = right
        return links[0] if len(links) == 1 else Operation("and", tuple(links))


def _is_condition(expression: Expression) -> bool:
    conditions = (*COMPARISONS, "and", "or", "not", "in", "is_missing", "contains")
    return isinstance(expression, Operation) and expression.name in conditions


def _holds_comparison(expression: Expression) -> bool:
    return isinstance(expression, Operation) and (
        expression.name in COMPARISONS or any(map(_holds_comparison, expression.arguments))
    )


def _checked_call(call: Operation) -> Operation:
    if call.name not in FUNCTIONS:
        nearest = difflib.get_close_matches(call.name, FUNCTIONS, n=1, cutoff=0.55)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise _RefusedError(
            f"There is no function '{call.name}'.{hint} The functions are: {', '.join(FUNCTIONS)}."
        )
    least, most = FUNCTIONS[call.name]
    if not least <= len(call.arguments) <= most:
        count = str(least) if least == most else f"{least} to {most}"
        raise _RefusedError(f"{call.name} takes {count} argument{'s' * (most > 1)}.")
    if call.name == "contains":
        sought = call.arguments[1]
        if not (isinstance(sought, Constant) and isinstance(sought.value, str)):
            raise _RefusedError("`contains` looks for a text in quotes: contains(status, 'late').")
    if call.name != "lag":
        return call
    match (*call.arguments, Constant(1.0))[:2]:
        case (lagged, Constant(float(steps))) if steps.is_integer() and 1 <= steps <= MAX_LAG:
            return Operation("lag", (lagged, Constant(steps)))
    raise _RefusedError(f"A lag is a whole number of periods from 1 to {MAX_LAG:,}: lag(x, 2).")
