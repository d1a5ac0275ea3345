import base64
import csv
import io
import json
from html.parser import HTMLParser
from types import SimpleNamespace

import pandas as pd
import pytest

from codefault.config.settings import load_settings
from codefault.exhibits.cards import Exhibit, Headline, save_notes, save_table
from codefault.exhibits.ledger import Published, read_rows, write_ledger
from codefault.exhibits.report.attachments import MOST_CSV_BYTES, embed_csv
from codefault.exhibits.report.remarks import remarks
from codefault.exhibits.report.replication import LedgerSummary, ledger_number
from codefault.exhibits.style import new_figure, save_figure
from codefault.plan.libraries import software
from codefault.plan.outputs import captions
from codefault.plan.provenance import resolved_config, write_provenance
from codefault.steps.report import join_ledgers, report

MARKUP = "<script>alert(1)</script>\"'&{{ 7 * 7 }} $\\frac{$"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def values(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]


def decoded(address):
    return base64.b64decode(address.partition(",")[2])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    cards = [folder / f"{name}.json" for name in ("distress/cards/a", "distress/cards/b")]
    cards.append(folder / "cycle/cards/c.json")
    checks = ["Read 3 rows.", f"Warning: {MARKUP}"]
    save_notes(Exhibit(title="Checks", simulated=False, checks=checks), cards[0])
    table = Exhibit(
        title=MARKUP,
        caption=MARKUP,
        simulated=False,
        data=pd.DataFrame({MARKUP: MARKUP, "value": range(100)}),
        findings=["First.", "Second.", "Third."],
        headlines=[Headline("VaR", "5.85bn", MARKUP)],
        warnings=[
            f"GLM, forecast for {2000 + n // 4}Q{n % 4 + 1}: {n + 2} rows. Raise `distress.gap`."
            for n in range(41)
        ],
    )
    save_table(table, cards[1])
    figure, axes = new_figure(width=3, height=2)
    axes.set_xlabel(MARKUP)
    data = pd.DataFrame({"x": [1]})
    drawn = Exhibit(title="Drawn", simulated=True, data=data, figure=figure, findings=["Fourth."])
    save_figure(drawn, cards[2])

    ledgers = [folder / study / "replication.csv" for study in ("distress", "cycle")]
    number = Published("distress", "Table 1", "ratio", "49.666")
    write_ledger([number.compare(49.6662, "exact"), number.compare(50, "exact")], ledgers[0])
    planted = Published("cycle", "Table 1", "phi", "0.3")
    write_ledger(
        [planted.compare(0.32, "recovery", 0.05), planted.compare(9, "context")], ledgers[1]
    )
    join_ledgers(ledgers, folder / "replication.csv")
    record = folder / "provenance.json"
    write_provenance(resolved_config(load_settings({})), [], software(), record)
    left_out = {"distress": ["Figure 3 needs banks."], "cycle": []}
    places = {"distress/a": "main", "distress/b": "later", "cycle/c": "opening"}
    outputs = folder / "report.html", folder / "summary.json"
    report(cards, folder / "replication.csv", record, left_out, places, *outputs)
    return folder


@pytest.fixture(scope="module")
def source(results):
    return (results / "report.html").read_text()


def test_the_parts_come_in_order(source):
    parts = ["findings", "cycle-c", "distress", "cycle", "papers", "distress-b"]
    parts += ["left-out", "checks", "warnings", "ledger", "provenance", "contents"]
    assert [name for name in Page(source).values("id") if name in parts] == parts


def test_the_page_needs_no_other_file_and_every_link_lands(source):
    page = Page(source)
    addresses = page.values("href") + page.values("src")
    anchors = {f"#{name}" for name in page.values("id")}
    assert {address for address in addresses if not address.startswith("data:")} <= anchors
    assert "url(" not in source
    assert "@import" not in source


def test_downloads_and_pictures_are_the_files(results, source):
    page = Page(source)
    found = {tag["download"]: decoded(tag["href"]) for _, tag in page.tags if "download" in tag}
    assert found == {
        "distress_b.csv": (results / "distress/tables/b.csv").read_bytes(),
        "cycle_c.csv": (results / "cycle/figures/c.csv").read_bytes(),
        "replication.csv": (results / "replication.csv").read_bytes(),
    }
    assert decoded(*page.values("src")) == (results / "cycle/figures/c.png").read_bytes()
    assert "The first 80 of 100 rows are shown." in source


def test_markup_in_a_users_text_is_shown_as_it_is(source):
    page = Page(source)
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.texts.count(MARKUP) >= 81
    assert MARKUP in page.values("aria-label")
    assert f"Warning: {MARKUP}" in page.texts


def test_the_opening_has_the_numbers_a_figure_and_the_warnings(results, source):
    opening = source.partition('id="findings"')[2].partition('id="distress"')[0]
    assert opening.index("5.85bn") < opening.index("<img") < opening.rindex("Fourth.")
    assert "simulated data" not in opening.partition("<img")[0].partition("Drawn")[0]
    assert "simulated data" in opening.rpartition("Fourth.")[2]
    assert "1 warning about the data" in opening
    assert "1 warning about the fits" in opening
    assert "<code>distress.gap</code>" in opening
    assert "ledger" not in opening
    summary = json.loads((results / "summary.json").read_bytes())
    assert summary["headlines"] == [{"label": "VaR", "value": "5.85bn", "note": MARKUP}]
    assert summary["warnings"] == [
        "GLM, forecast for 2000Q1: 2 rows. Raise `distress.gap`. (40 more like it.)",
        MARKUP,
    ]
    assert "2010Q1: 42 rows" in source


def test_warnings_on_different_columns_stay_apart():
    texts = [
        "'X1' is 3 times too large.",
        "'X2' is 3 times too large.",
        "'X2' is 1,000.5 times too large.",
    ]
    merged = remarks([SimpleNamespace(warnings=texts)], "warnings")
    assert [(each.text, each.alike) for each in merged] == [(texts[0], []), (texts[1], texts[2:])]


def test_the_ledger_counts_planted_values_apart(results):
    ledger = LedgerSummary(read_rows(results / "replication.csv"))
    assert ledger.tallies == {
        ("distress", "exact"): {"agrees": 1, "differs": 1},
        ("cycle", "recovery"): {"agrees": 1},
        ("cycle", "context"): {"none": 1},
    }
    assert "1 of 2 agree" in ledger.sentence
    assert "1 of 1 are found again" in ledger.sentence
    assert "none" in LedgerSummary(ledger.rows[-1:]).sentence


@pytest.mark.parametrize(
    ("cell", "digits", "shown"),
    [("1300000.0", 8, "1,300,000"), ("49.66623", 6, "49.6662"), ("nan", 4, ""), ("", 3, "")],
)
def test_ledger_numbers(cell, digits, shown):
    assert ledger_number(cell, digits) == shown


def test_a_large_table_is_cut_between_rows(tmp_path):
    path = tmp_path / "loans.csv"
    path.write_text("id,name\n" + "".join(f'{n},"two\n""lines"""\n' for n in range(100_000)))
    download = embed_csv(path, "loans.csv", "loans")
    content = decoded(download.address)
    rows = list(csv.reader(io.StringIO(content.decode())))
    assert MOST_CSV_BYTES - 30 < len(content) <= MOST_CSV_BYTES
    assert (download.rows, download.all_rows) == (len(rows) - 1, 100_000)
    assert rows[-1] == [str(download.rows - 1), 'two\n"lines"']
    assert download.file_name == f"loans_first_{download.rows}_rows.csv"


def test_captions_for_snakemake_say_what_is_simulated(results):
    picture = str(results / "cycle/figures/c.png")
    unmade = str(results / "cycle/tables/unmade.csv")
    assert captions([picture, unmade]) == {picture: ("Drawn (simulated data)", "")}
    assert "<" not in str(captions([str(results / "distress/tables/b.csv")]))
