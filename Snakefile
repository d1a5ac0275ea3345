"""Codefault: correlated credit risk. Start with `snakemake --cores N`."""

from pathlib import Path

PIPELINE = Path(workflow.basedir)


configfile: PIPELINE / "config.yaml"


include: "workflow/rules/setup.smk"


import os

for part in os.environ.get("CODEFAULT_RULES", "register,distress,distress_exhibits,validation,cycle,network,portfolio,coverage,report,sweep").split(","):
    if (PIPELINE / f"workflow/rules/{part}.smk").exists():
        include: f"workflow/rules/{part}.smk"


rule all:
    default_target: True
    input:
        f"{RESULTS}/sweep/summary.png" if wiring.points else f"{RESULTS}/report.html",


for study in ("distress", "cycle", "network", "portfolio", "coverage"):

    rule:
        name:
            study
        input:
            lambda wildcards, study=study: [
                wiring.locate(run, name)
                for run in [point.folder for point in wiring.points] or [RESULTS]
                for name in targets.study_files(wiring.runs[run], study)
            ],
