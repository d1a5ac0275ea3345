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


NETWORK_INPUTS = {
    "sample": made("network/data/sample.parquet"),
    "info": made("network/data/sample.json"),
    "trained": made(network_plan.training_models),
    "models": made(network_plan.models("all")),
    "predictions": made(network_plan.predictions),
    "costs": made("network/data/costs.parquet"),
    "slopes": made(lambda c: network_plan.batches(c, "slopes")),
    "curves": made(lambda c: network_plan.batches(c, "curves")),
}

# Each exhibit's step module and inputs.
NETWORK_EXHIBITS = {
    "table1": ("tables", "sample info"),
    "table2": ("tables", "sample info"),
    "table3": ("tables", "slopes"),
    "table4": ("tables", "trained info"),
    "table5": ("tables", "trained predictions info"),
    "fits": ("tables", "models trained info"),
    "coefficients": ("tables", "models info"),
    "covariance": ("tables", "models info"),
    "effects": ("tables", "models sample info"),
    "timings": ("tables", "costs slopes info"),
    "figure1": ("figures", "curves"),
    "figure2": ("figures", "curves"),
    "figure3": ("figures", "curves"),
    "figure4": ("figures", "trained info"),
    "figure5": ("figures", "models info"),
    "figure6": ("figures", "predictions info"),
}

for network_exhibit, (network_module, network_needs) in NETWORK_EXHIBITS.items():

    rule:
        name:
            f"network_{network_exhibit}"
        input:
            **{name: NETWORK_INPUTS[name] for name in network_needs.split()},
        output:
            **(table if network_module == "tables" else figure)("network", network_exhibit),
        log:
            f"{{run}}/logs/network_{network_exhibit}.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=500,
            runtime=5,
        params:
            **step(f"network.{network_module}:{network_exhibit}"),
        shell:
            STEP


rule network_ledger:
    input:
        **{name: NETWORK_INPUTS[name] for name in "sample info trained predictions slopes".split()},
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
