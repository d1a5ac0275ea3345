# Pages for a model validator, from the distress study's out-of-sample forecasts.

from codefault.plan.validation import forecast_files


rule validation_calibration:
    input:
        forecasts=made(forecast_files),
    output:
        **figure("distress", "calibration"),
    log:
        "{run}/logs/validation_calibration.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        **step(
            "distress.validation_figure:calibration",
            grades=lambda c: c.distress.validation.grades,
            simulated=lambda c: c.distress.simulated,
        ),
    shell:
        STEP


rule validation_tests:
    input:
        forecasts=made(forecast_files),
    output:
        **table("distress", "grade_tests"),
        **{f"auc_{key}": file for key, file in table("distress", "discrimination").items()},
    log:
        "{run}/logs/validation_tests.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        **step(
            "distress.validation_tables:tests",
            settings=lambda c: c.distress.validation,
            simulated=lambda c: c.distress.simulated,
        ),
    shell:
        STEP


rule validation_stability:
    input:
        forecasts=made(forecast_files),
    output:
        **table("distress", "stability"),
    log:
        "{run}/logs/validation_stability.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        **step(
            "distress.validation_tables:stability",
            grades=lambda c: c.distress.validation.grades,
            simulated=lambda c: c.distress.simulated,
        ),
    shell:
        STEP
