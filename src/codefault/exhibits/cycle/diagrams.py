"""The paper's two diagrams of what depends on what."""

import pandas as pd
from matplotlib.patches import FancyArrowPatch

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.style import new_figure

# A node's position, and whether it is observed.
Nodes = dict[str, tuple[float, float, bool]]

_KEY = "Boxes are observed and circles are not. An arrow points to what a quantity influences."


def _diagram(title: str, caption: str, nodes: Nodes, edges: list[tuple[str, str]]) -> Exhibit:
    figure, panel = new_figure(height=4.2)
    panel.set(xlim=(0, 10), ylim=(-0.5, 3.5))
    panel.set_axis_off()
    boxes = {}
    for name, (x, y, observed) in nodes.items():
        shape, fill = ("square,pad=0.5", "#E8E8E8") if observed else ("circle,pad=0.4", "#DCEEF9")
        box = {"boxstyle": shape, "facecolor": fill, "edgecolor": "black"}
        boxes[name] = panel.text(x, y, name, ha="center", va="center", bbox=box).get_bbox_patch()
    # Arrows stop at the boxes' edges, which are known only after a first drawing.
    figure.draw_without_rendering()
    for source, target in edges:
        ends = {"patchA": boxes[source], "patchB": boxes[target], "mutation_scale": 12}
        start, end = nodes[source][:2], nodes[target][:2]
        panel.add_patch(FancyArrowPatch(start, end, arrowstyle="-|>", color="#444444", **ends))
    data = pd.DataFrame(edges, columns=["source", "target"])
    return Exhibit(
        title=title, caption=f"{caption} {_KEY}", simulated=False, data=data, figure=figure
    )


def general_model() -> Exhibit:
    nodes: Nodes = {" θ ": (5, 3, False), "μ, β": (5, 0, False)}
    edges = []
    for x, t in ((2.5, "t−1"), (5, "t"), (7.5, "t+1")):
        effect, outcome, design = f"b({t})", f"y({t})", f"x, z({t})"
        nodes |= {effect: (x, 2, False), outcome: (x, 1, True), design: (x - 1.2, 1, True)}
        edges += [(" θ ", effect), (effect, outcome), (design, outcome), ("μ, β", outcome)]
    return _diagram(
        "Figure 2. A generalised linear mixed model of defaults",
        "Defaults y depend on covariates x and z, fixed effects μ and β, and random effects b, "
        "whose distribution has the parameters θ.",
        nodes,
        [*edges, ("b(t−1)", "b(t)"), ("b(t)", "b(t+1)")],
    )


def model_one() -> Exhibit:
    nodes: Nodes = {"α, φ": (5, 3, False), "μ(1)": (3.5, 0, False), "μ(K)": (6.5, 0, False)}
    edges = []
    for x, t in ((1.8, "t−1"), (5, "t"), (8.2, "t+1")):
        nodes[f"b({t})"] = (x, 2.1, False)
        edges.append(("α, φ", f"b({t})"))
        for shift, rating in ((-0.7, "1"), (0.7, "K")):
            count = f"M({t}, {rating})"
            nodes[count] = (x + shift, 1.15, True)
            edges += [(f"b({t})", count), (f"μ({rating})", count)]
    return _diagram(
        "Figure 3. Model 1: one autoregressive factor behind all ratings",
        "M(t, k) counts the defaults in period t among the obligors of rating k, from 1 to K.",
        nodes,
        [*edges, ("b(t−1)", "b(t)"), ("b(t)", "b(t+1)")],
    )
