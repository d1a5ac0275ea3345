# The report, the joined ledger and claims, and the record of what a run was made from.

from codefault.plan.libraries import software
from codefault.plan.provenance import input_files, resolved_config


rule provenance:
    input:
        inputs=given(lambda c: input_files(wiring.runs.values() if c.sweep else [c])),
    output:
        provenance="{run}/provenance.json",
    log:
        "{run}/logs/provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=10,
    params:
        **step("provenance:record", config=resolved_config, software=lambda c: software()),
    shell:
        STEP


rule replication:
    input:
        ledgers=made(targets.ledgers),
    output:
        joined="{run}/replication.csv",
    log:
        "{run}/logs/replication.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=5,
    params:
        **step("report:join_ledgers"),
    shell:
        STEP


use rule replication as findings with:
    input:
        tables=made(targets.claims),
    output:
        findings="{run}/findings.csv",
    log:
        "{run}/logs/findings.log",
    params:
        **step("findings:join"),


rule report_page:
    input:
        # A figure or a CSV file can change while its card stays the same.
        made(lambda c: [file for card in targets.cards(c) for file in wiring.exhibit_files(card)]),
        cards=made(targets.cards),
        ledger=made("replication.csv"),
        findings=made("findings.csv"),
        provenance=made("provenance.json"),
    output:
        page="{run}/report.html",
        summary="{run}/summary.json",
    log:
        "{run}/logs/report_page.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    params:
        **step("report:report", uses="report/", left_out=targets.left_out, places=targets.places),
    shell:
        STEP
