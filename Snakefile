# Codefault: correlated credit risk. Start with `snakemake --cores N`.

from pathlib import Path

PIPELINE = Path(workflow.basedir)


configfile: PIPELINE / "config.yaml"


include: "workflow/rules/setup.smk"
include: "workflow/rules/register.smk"
include: "workflow/rules/distress.smk"
include: "workflow/rules/distress_backtests.smk"
include: "workflow/rules/horizon.smk"
include: "workflow/rules/cycle.smk"
include: "workflow/rules/network.smk"
include: "workflow/rules/portfolio.smk"
include: "workflow/rules/lifetime.smk"
include: "workflow/rules/coverage.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/cluster.smk"


rule all:
    default_target: True
    input:
        wiring.final_file,


# Each study's name is a target.
for study in STUDIES:

    rule:
        name:
            study
        input:
            lambda wildcards, study=study: [
                wiring.locate(run, name)
                for run in [point.folder for point in wiring.points] or [RESULTS]
                for name in targets.study_files(wiring.runs[run], study)
            ],
