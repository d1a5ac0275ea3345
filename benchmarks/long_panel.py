"""A whole run on a long monthly panel of simulated mortgages, from the CSV file to the report.

python benchmarks/long_panel.py FOLDER [--rows 5000000] [--cores 2]

It writes the panel and a config with `refit_every: 12` and the default models into FOLDER, and
reports the run's time, the peak memory of all its processes together, and the slowest rules.
"""

import argparse
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
from harness import in_process
from pyarrow import csv
from scipy.special import expit

MONTHS = 60
CONFIG = """\
studies: [distress, portfolio]
distress:
  data: loans.csv
  columns: {id: loan, period: month, event: defaulted, exposure: balance, sector: region}
  refit_every: 12
"""


def new_loans(count, first_id, rng):
    fico = rng.normal(720, 55, count).clip(520, 850).round()
    return {
        "loan": first_id + np.arange(count),
        "age": np.zeros(count, int),
        "balance": rng.lognormal(12, 0.6, count).round(2),
        "fico": fico,
        "ltv": (100 * rng.beta(7, 3, count)).round(1),
        "dti": np.where(rng.random(count) < 0.05, np.nan, rng.gamma(9, 4, count).round(1)),
        "rate": (4.5 - (fico - 720) / 100 + rng.normal(0, 0.5, count)).round(3),
        "income": rng.lognormal(11.2, 0.5, count).round(),
        "borrowers": rng.integers(1, 3, count),
        "purpose": rng.choice(["purchase", "refinance", "cash_out"], count),
        "occupancy": rng.choice(["owner", "second", "investor"], count, p=[0.85, 0.05, 0.1]),
        "region": rng.choice([f"region_{letter}" for letter in "abcdefghij"], count),
    }


def write_panel(path, rows):
    """A book of constant size, in which each loan that defaults or is repaid is replaced."""
    rng, size = np.random.default_rng(1), rows // MONTHS
    loans = new_loans(size, 0, rng)
    loans["age"] = rng.integers(0, 84, size)
    factor, issued, months = 0.0, size, []
    for month in range(MONTHS):
        factor = 0.8 * factor + rng.normal(0, 0.1)
        unemployment = round(6 + 2 * np.sin(month / 9) + rng.normal(0, 0.1), 1)
        late = np.where(rng.random(size) < 0.03, rng.integers(1, 90, size), 0)
        logits = -6.4 - (loans["fico"] - 720) / 70 + np.maximum(loans["ltv"] - 70, 0) / 20
        logits += 0.02 * np.nan_to_num(loans["dti"] - 36) + 0.04 * late
        logits += 0.4 * (loans["occupancy"] == "investor") - np.exp(-loans["age"] / 12)
        defaulted = rng.random(size) < expit(logits + 0.15 * (unemployment - 6) + factor)
        shared = {
            "month": f"{2015 + month // 12}-{month % 12 + 1:02}",
            "unemployment": unemployment,
        }
        columns = {name: pa.array(values, from_pandas=True) for name, values in loans.items()}
        columns |= {name: pa.repeat(value, size) for name, value in shared.items()}
        months.append(pa.table({**columns, "days_late": late, "defaulted": defaulted.view("i1")}))
        stays = ~defaulted & (rng.random(size) > 0.012)
        loans |= {"age": loans["age"] + 1, "balance": (0.998 * loans["balance"]).round(2)}
        loans["ltv"] = (loans["ltv"] * rng.normal(0.997, 0.005, size)).round(1)
        added = new_loans(size - stays.sum(), issued, rng)
        issued += len(added["loan"])
        loans = {
            name: np.concatenate([values[stays], added[name]]) for name, values in loans.items()
        }
    csv.write_csv(pa.concat_tables(months), path, csv.WriteOptions(quoting_style="none"))
    return {}


def watched(command, folder):
    """The command's seconds, and the most megabytes that its processes held at one time."""
    started, peak = time.perf_counter(), 0
    run = psutil.Popen(command, cwd=folder)
    while run.poll() is None:
        held = 0
        with suppress(psutil.Error):
            for process in (run, *run.children(recursive=True)):
                with suppress(psutil.Error):
                    # Forked jobs share their libraries, which the proportional size counts once.
                    memory = process.memory_full_info()
                    held += getattr(memory, "pss", memory.rss)
        peak = max(peak, held)
        time.sleep(0.5)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    return time.perf_counter() - started, peak / 1e6


def show_rules(logs):
    seconds, peaks = Counter(), Counter()
    for log in logs.glob("*.log"):
        if found := re.search(r"done in ([\d.]+) s, peak (\d+) MB", log.read_text()):
            rule = re.sub(r"_(all|\d[\d-]*)$", "", log.stem)
            seconds[rule] += float(found[1])
            peaks[rule] = max(peaks[rule], int(found[2]))
    for rule, total in seconds.most_common(15):
        print(f"| {rule} | {total:.1f} s | {peaks[rule]:,} MB |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--cores", default="2")
    asked = parser.parse_args()
    asked.folder.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(asked.folder / "long_panel", ignore_errors=True)
    in_process(write_panel, asked.folder / "loans.csv", asked.rows)
    (asked.folder / "loans.yaml").write_text(f"results: long_panel\n{CONFIG}")
    call = [sys.executable, "-m", "codefault.cli", "run", "--configfile", "loans.yaml"]
    wall, megabytes = watched([*call, "--cores", asked.cores], asked.folder)
    print(f"| {asked.rows:,} loan-months | {wall / 60:.1f} minutes | {megabytes:,.0f} MB |")
    show_rules(asked.folder / "long_panel" / "logs")
