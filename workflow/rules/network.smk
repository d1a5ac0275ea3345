# The sector network: Tosetti & Vinciotti's correlated mixed probit, and their simulation study.

from codefault.plan import network as network_plan


rule network_sample:
    input:
        data=given(lambda c: c.network.data),
    output:
        sample="{run}/network/data/sample.parquet",
        info="{run}/network/data/sample.json",
    log:
        "{run}/logs/network_sample.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(network_plan.memory),
        runtime=10,
    params:
        **step(
            "network.sample:prepare",
            settings=lambda c: c.network.sample_keys(),
            columns=lambda c: c.network.columns,
            simulation=lambda c: c.network.simulation,
            holdout=lambda c: c.network.holdout,
            holdout_by=lambda c: c.network.holdout_by,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule network_fit_training:
    input:
        sample=made("network/data/sample.parquet"),
    output:
        models=[f"{{run}}/{name}" for name in network_plan.models("training")],
        predictions="{run}/network/data/predictions.parquet",
    log:
        "{run}/logs/network_fit_training.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(network_plan.memory),
        runtime=60,
    params:
        **step(
            "network.fit:training",
            simulated=lambda c: c.network.data is None,
            settings=lambda c: c.network.model_keys(),
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule network_fit_all:
    input:
        sample=made("network/data/sample.parquet"),
        tuned=made(network_plan.tuned_model),
    output:
        models=[f"{{run}}/{name}" for name in network_plan.models("all")],
        costs="{run}/network/data/costs.parquet",
    log:
        "{run}/logs/network_fit_all.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=setting(network_plan.memory),
        runtime=60,
    params:
        **step(
            "network.fit:all_rows",
            simulated=lambda c: c.network.data is None,
            settings=lambda c: c.network.model_keys(),
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule network_experiments:
    output:
        slopes="{run}/network/experiments/slopes{batch}.parquet",
        curves="{run}/network/experiments/curves{batch}.parquet",
    log:
        "{run}/logs/network_experiments{batch}.log",
    wildcard_constraints:
        batch=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    params:
        **step(
            "network.experiments:run_batch",
            settings=lambda c: c.network.experiments,
            seed=lambda c: c.seed,
        ),
    shell:
        STEP


rule network_ledger:
    input:
        sample=made("network/data/sample.parquet"),
        info=made("network/data/sample.json"),
        trained=made(network_plan.training_models),
        predictions=made(network_plan.predictions),
        slopes=made(lambda c: network_plan.batches(c, "slopes")),
    output:
        ledger="{run}/network/replication.csv",
    log:
        "{run}/logs/network_ledger.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **step(
            "network.ledger:write",
            uses="exhibits/published/network.csv",
            as_planted=lambda c: c.network.as_planted,
        ),
    shell:
        STEP
