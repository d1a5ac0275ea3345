# A named rule for each exhibit that `codefault/plan/exhibits/<study>.py` declares.
# `snakemake --list-rules` shows them, each with the function that draws it.

from codefault.plan.exhibits.rules import exhibit_rules

for exhibit in exhibit_rules():

    rule:
        name:
            exhibit.name
        input:
            **exhibit.inputs(wiring),
        output:
            **exhibit.outputs(),
        log:
            f"{{run}}/logs/{exhibit.name}.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=exhibit.memory(wiring),
            runtime=15,
        params:
            **exhibit.params(wiring),
        shell:
            STEP

    workflow.get_rule(exhibit.name).docstring = exhibit.description
