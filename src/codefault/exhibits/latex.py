"""Tables as LaTeX. They need the packages booktabs and longtable."""

from collections.abc import Sequence

_GREEK = dict(
    zip(
        "αβγδεηθκλμνξπρστφχψωΔΣΦΩ",
        (
            *("alpha", "beta", "gamma", "delta", "epsilon", "eta", "theta", "kappa", "lambda"),
            *("mu", "nu", "xi", "pi", "rho", "sigma", "tau", "phi", "chi", "psi", "omega"),
            *("Delta", "Sigma", "Phi", "Omega"),
        ),
        strict=True,
    )
)
_ESCAPES = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{sign: f"${sign}$" for sign in "<>|"},
        **{sign: f"{{{sign}}}" for sign in "[]*"},
        **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
        **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "\n": " ",
        "−": "$-$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "≈": r"$\approx$",
        "√": r"$\surd$",
        "∞": r"$\infty$",
    }
)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def latex_table(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    return "\n".join(
        [
            rf"\begin{{longtable}}{{l{'r' * (len(header) - 1)}}}",
            rf"\caption{{{escape(caption.strip())}}} \\",
            r"\toprule",
            line(header),
            r"\midrule",
            *map(line, rows),
            r"\bottomrule",
            "\\end{longtable}\n",
        ]
    )
