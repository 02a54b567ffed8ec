# The regression gate. Its two targets have no outputs, so they always run.


rule measure_accuracy:
    """The accuracy and cost of every system, quantity and order."""
    input:
        lambda wildcards: error_tables(study.active),
        lambda wildcards: timings(study.active),
        lambda wildcards: records(study.active),
    output:
        "results/regression/current.tsv",
    log:
        "results/logs/regression/current.log",
    benchmark:
        "results/benchmarks/regression/current.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("tables"),
    shell:
        step("measure_accuracy")


rule regression:
    """Fail if accuracy is worse than the baseline's."""
    input:
        "results/regression/current.tsv",
    log:
        "results/logs/regression/check.log",
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=lambda wildcards: regression_task(),
    shell:
        step("check_regression")


rule accept_baseline:
    """Make the current accuracy the baseline."""
    input:
        "results/regression/current.tsv",
    log:
        "results/logs/regression/accept.log",
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=lambda wildcards: regression_task(),
    shell:
        step("accept_baseline")
