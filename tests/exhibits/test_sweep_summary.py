import pandas as pd
import pytest

from codefault.config.settings import load_settings
from codefault.config.sweep import SweepSettings
from codefault.errors import InputError
from codefault.exhibits.sweep import gather_points, mean_figure, means_over_seeds
from codefault.plan.points import grid_points, sweep_points

GRID = {"a.sigma": [0.4, 0], "seed": [1, 2, 3]}


def points_of(grid, **config):
    config = {**config, "sweep": {"grid": grid}}
    return sweep_points(config, load_settings(config))


def gathered(folder, grid=GRID, **keys):
    """Seed n has n rows a model, so pooling the rows would weigh the seeds wrongly."""
    sweep = SweepSettings(**{"grid": grid, "table": "t.csv", "metrics": ["auc"], **keys})
    points = dict(grid_points(grid))
    for name, values in points.items():
        seed = values.get("seed", 1)
        auc = seed + values.get("a.sigma", 0)
        rows = [f"{model},007,{auc},{seed > 1}\n" for model in ("glm", "boost")] * seed
        (folder / name).mkdir()
        (folder / name / "t.csv").write_text("model,code,auc,covered\n" + "".join(rows))
    return gather_points(folder, points, sweep, seed=7), sweep


def test_a_point_changes_only_its_own_keys():
    points = points_of({"distress.gap": [1, 3], "seed": [5]}, distress={"select": False})
    assert [point.folder for point in points] == [f"results/sweep/gap-{n}_seed-5" for n in (1, 3)]
    assert [point.settings.distress.gap for point in points] == [1, 3]
    assert not any(point.settings.distress.select or point.settings.sweep for point in points)


def test_folders_are_plain_and_distinct_and_stay_when_the_grid_grows():
    options = ["a/b", "a b", "../..", "A", "a", ["x"], None, "None", "y" * 300]
    names = [name for name, _ in grid_points({"key": options})]
    assert len({name.casefold() for name in names}) == len(options)
    assert all(len(name) < 100 and "/" not in name and " " not in name for name in names)
    assert [name for name, _ in grid_points({"key": [*options, "z"]})][:-1] == names


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"distress.gpa": [1]}, "Did you mean 'gap'"),
        ({"seed": [1, -1]}, r"point \{'seed': -1\}"),
        ({"seed": [1, 1]}, "each of them once"),
        ({"seed": []}, "one or more values"),
        ({"results": ["a"]}, "cannot be swept"),
        ({"seed": list(range(100)), "distress.gap": list(range(100))}, "10,000 points"),
    ],
)
def test_a_wrong_grid_is_refused(grid, message):
    with pytest.raises(InputError, match=message):
        points_of(grid)


def test_rows_keep_their_text_and_gain_their_point(tmp_path):
    rows, _ = gathered(tmp_path)
    assert len(rows) == 2 * 2 * (1 + 2 + 3)
    assert rows.iloc[0].tolist() == ["sigma-0.4_seed-1", "0.4", "1", "glm", "007", "1.4", "False"]


def test_the_seed_is_a_column_even_if_it_is_not_swept(tmp_path):
    rows, _ = gathered(tmp_path, {"a.sigma": [0, 1]})
    assert set(rows["seed"]) == {"7"}


def test_each_seed_weighs_the_same(tmp_path):
    means = means_over_seeds(*gathered(tmp_path, metrics=["auc", "covered"]))
    row = means.set_index(["a.sigma", "model", "metric"]).sort_index().loc["0.4", "glm"]
    assert row.loc["auc"].tolist() == pytest.approx([3, 2.4, 1, 1.4, 3.4])
    assert row.loc["covered", "mean"] == pytest.approx(2 / 3)


def test_the_figure_shows_means_and_their_range(tmp_path):
    rows, sweep = gathered(tmp_path)
    figure = mean_figure(means_over_seeds(rows, sweep), sweep, simulated=True)
    line, _, (bars,) = figure.axes[0].containers[0]
    assert list(line.get_ydata()) == pytest.approx([2, 2.4])
    assert bars.get_segments()[0][:, 1] == pytest.approx([1, 3])
    assert [text.get_text() for text in figure.legends[0].texts] == ["GLM", "Boosted trees"]
    assert "simulated data" in figure.get_suptitle()


@pytest.mark.parametrize(
    ("grid", "by", "panels"),
    [
        ({"seed": [1, 2]}, [], 1),
        ({"terms": [["a"], None], "k": ["x", True]}, ["model", "code"], 2),
        ({"a.sigma": [0], "k": list(range(7))}, ["model"], 6),
    ],
)
def test_any_shape_of_grid_is_drawn(tmp_path, grid, by, panels):
    rows, sweep = gathered(tmp_path, grid, by=by)
    figure = mean_figure(means_over_seeds(rows, sweep), sweep, simulated=False)
    assert len(figure.axes) == panels
    assert all(pd.notna(axes.containers[0][0].get_xdata()).all() for axes in figure.axes)
    assert ("6 of 7 panels" in " ".join(figure.get_suptitle().split())) == (panels == 6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"metrics": ["AUC"]}, "sweep.metrics: t.csv has no column 'AUC'. Did you mean 'auc'"),
        ({"by": ["models"]}, "sweep.by: t.csv has no column 'models'. Did you mean 'model'"),
        ({"by": [], "metrics": ["model"]}, "holds text"),
        ({"by": ["seed"]}, "no column 'seed'"),
    ],
)
def test_a_wrong_column_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        means_over_seeds(*gathered(tmp_path, **keys))
