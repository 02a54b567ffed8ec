# What the whole study shows.


rule summary:
    """Best order, accuracy and warnings of each system; the report opens on it."""
    input:
        lambda wildcards: error_tables(study.active, sweeps=False),
        lambda wildcards: records(study.active),
    output:
        in_report("results/summary.csv", "summary", "summary (CSV)", "Overview"),
        in_report("results/summary.html", "summary", "summary", "Overview"),
    log:
        "results/logs/summary.log",
    benchmark:
        "results/benchmarks/summary.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("tables"),
    shell:
        step("summarise")


rule calibration:
    """Error bars against true errors, over every system with a reference."""
    input:
        lambda wildcards: error_tables(study.active, exact=True),
    output:
        in_report("results/calibration.csv", "calibration", "calibration (CSV)", "Overview"),
        in_report("results/calibration.png", "calibration", "calibration", "Overview"),
        "results/calibration.pdf",
    log:
        "results/logs/calibration.log",
    benchmark:
        "results/benchmarks/calibration.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("plots"),
    shell:
        step("calibrate")
