"""Which of the paper's exhibits a config's data and models allow."""

from collections.abc import Callable, Iterable

from codefault.config.settings import Settings

REGRESSIONS = ("glm", "gam", "glmm")
MACRO_MODELS = ("glm", "gam", "boost", "glmm")

# In the report's order: what each exhibit is called, and what it needs.
_EXHIBITS = {
    "figure1": ("Figure 1", ()),
    "figure2": ("Figure 2", ()),
    "interval_coverage": ("the intervals' coverage", ()),
    "table1": ("Table 1", ("portfolio",)),
    "figure3": ("Figure 3", ("portfolio",)),
    "figure4": ("Figure 4", ("period", "glmm")),
    "figure5": ("Figure 5", ("period", "glmm")),
    "frailty_autocorrelation": ("the frailty's autocorrelation", ("period", "glmm")),
    "parameter_uncertainty": ("parameter uncertainty", ("period", "regression")),
    "macro_aic": ("the choice of a macro series", ("period", "macro")),
    "macro_frailty": ("the frailty with a macro series", ("period", "macro", "glmm")),
    "figure6": ("Figure 6", ("period", "macro", "macro model")),
    "large_firms": ("the GLM for large firms", ("exposure",)),
    "table2": ("Table 2", ()),
    "figure7": ("Figure 7", ("glm",)),
    "table3": ("Table 3", ("splines",)),
    "figure8": ("Figure 8", ("gam",)),
}
_CURES = {
    "period": "a column of periods, named in `distress.columns.period`",
    "exposure": "a column of each firm's debt, named in `distress.columns.exposure`",
    "portfolio": "a column of each firm's banks, named in `distress.columns.portfolio`",
    "macro": "a file of macro series, named in `distress.macro`",
    **{model: f"`{model}` in `distress.models`" for model in REGRESSIONS},
    "regression": "`glm`, `gam` or `glmm` in `distress.models`",
    "splines": "`gam` or `glmm` in `distress.models`",
    "macro model": "`glm`, `gam`, `boost` or `glmm` in `distress.models`",
}


def models(settings: Settings, among: Iterable[str]) -> list[str]:
    """Those of some models that are fitted."""
    return [model for model in among if model in settings.distress.active_models]


def _lacking(settings: Settings, name: str) -> list[str]:
    study = settings.distress
    # A frailty model that a cross-section bars is cured by the period, not by listing it again.
    listed = set(study.models)
    present = {
        "period": not study.cross_section,
        "exposure": study.has("exposure"),
        "portfolio": study.has("portfolio"),
        "macro": study.has_macro,
        **{model: model in listed for model in REGRESSIONS},
        "regression": bool(listed.intersection(REGRESSIONS)),
        "splines": bool(models(settings, ("gam", "glmm"))),
        "macro model": bool(listed.intersection(MACRO_MODELS)),
    }
    return [need for need in _EXHIBITS[name][1] if not present[need]]


def builds(settings: Settings, name: str) -> bool:
    return not _lacking(settings, name)


def recovers(settings: Settings) -> bool:
    """Whether the panel has the covariates on which a planted truth acts."""
    study = settings.distress
    return study.simulated and study.covariates is None and not study.derive


def whole_fits(*among: str) -> Callable[[Settings], list[str]]:
    """A rule's input: the fits to all periods, of those of some models that are fitted."""
    return lambda settings: [f"distress/models/all/{m}.json" for m in models(settings, among)]


def if_built(exhibit: str, file: str) -> Callable[[Settings], str | None]:
    """A rule's input that exists only if the config allows an exhibit."""
    return lambda settings: file if builds(settings, exhibit) else None


def if_planted(file: str) -> Callable[[Settings], str | None]:
    return lambda settings: file if recovers(settings) else None


def cards(settings: Settings) -> list[str]:
    built = [name for name in _EXHIBITS if builds(settings, name)]
    return ["data_summary", *built, *["recovery"] * recovers(settings)]


def left_out(settings: Settings) -> list[str]:
    by_cure: dict[str, list[str]] = {}
    if not settings.distress.has("exposure"):
        by_cure[_CURES["exposure"]] = ["debt in distress in Figure 2"]
    for name, (title, _) in _EXHIBITS.items():
        if lacking := _lacking(settings, name):
            by_cure.setdefault(", and ".join(_CURES[need] for need in lacking), []).append(title)
    return [
        f"Left out: {'; '.join(titles)}. To bring that back, add {cure}."
        for cure, titles in by_cure.items()
    ]


def has_ledger(settings: Settings) -> bool:
    """The two banks and Kupiec's statistics need no data, so there always is one."""
    return True
