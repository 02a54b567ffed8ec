# Sweeps over a parameter or hbar. Points run in batches, so that a long sweep is few jobs.


rule sweep_series:
    """One quantity at every order, for a batch of points."""
    input:
        series_input,
    output:
        "results/systems/{system}/sweeps/{sweep}/batches/{quantity}_{batch}.csv",
        "results/systems/{system}/sweeps/{sweep}/batches/{quantity}_{batch}.json",
    log:
        "results/logs/systems/{system}/sweeps/{sweep}/{quantity}_{batch}.log",
    benchmark:
        "results/benchmarks/systems/{system}/sweeps/{sweep}/{quantity}_{batch}.tsv"
    conda:
        "../envs/qnf.yaml"
    threads: lambda wildcards: series_need(wildcards).threads
    resources:
        mem_mb=memory(series_need),
        runtime=minutes(series_need),
    params:
        python=python,
        task=series_task,
    shell:
        step("series")


rule sweep_reference:
    """The exact values for a batch of points."""
    input:
        system_files,
    output:
        "results/systems/{system}/sweeps/{sweep}/batches/{quantity}_reference_{batch}.csv",
        "results/systems/{system}/sweeps/{sweep}/batches/{quantity}_reference_{batch}.json",
    log:
        "results/logs/systems/{system}/sweeps/{sweep}/{quantity}_reference_{batch}.log",
    benchmark:
        "results/benchmarks/systems/{system}/sweeps/{sweep}/{quantity}_reference_{batch}.tsv"
    conda:
        "../envs/qnf.yaml"
    resources:
        mem_mb=memory(solver_need),
        runtime=minutes(solver_need),
    params:
        python=python,
        task=reference_task,
    shell:
        step("reference")


rule sweep_errors:
    """Gather the batches, and find the best order at each point."""
    input:
        errors_input,
    output:
        "results/systems/{system}/sweeps/{sweep}/{quantity}_errors.csv",
        in_report(
            "results/systems/{system}/sweeps/{sweep}/{quantity}_best.csv",
            "best",
            "{quantity} against {sweep}: best orders (CSV)",
        ),
    log:
        "results/logs/systems/{system}/sweeps/{sweep}/{quantity}_errors.log",
    benchmark:
        "results/benchmarks/systems/{system}/sweeps/{sweep}/{quantity}_errors.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("tables"),
    shell:
        step("errors")


rule plot_sweep:
    """Errors and the best order along the sweep."""
    input:
        "results/systems/{system}/sweeps/{sweep}/{quantity}_errors.csv",
        "results/systems/{system}/sweeps/{sweep}/{quantity}_best.csv",
    output:
        in_report(
            "results/systems/{system}/sweeps/{sweep}/{quantity}.png",
            "sweep",
            "{quantity} against {sweep}",
        ),
        "results/systems/{system}/sweeps/{sweep}/{quantity}.pdf",
    log:
        "results/logs/systems/{system}/sweeps/{sweep}/{quantity}_plot.log",
    benchmark:
        "results/benchmarks/systems/{system}/sweeps/{sweep}/{quantity}_plot.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("plots"),
    shell:
        step("plot_sweep")


rule slopes:
    """Fit the power of hbar in each order's error."""
    input:
        "results/systems/{system}/sweeps/hbar/{quantity}_errors.csv",
    output:
        in_report(
            "results/systems/{system}/sweeps/hbar/{quantity}_slopes.csv",
            "slopes",
            "{quantity} against hbar: slopes (CSV)",
        ),
        in_report(
            "results/systems/{system}/sweeps/hbar/{quantity}_slopes.png",
            "slopes",
            "{quantity} against hbar: slopes",
        ),
        "results/systems/{system}/sweeps/hbar/{quantity}_slopes.pdf",
    log:
        "results/logs/systems/{system}/sweeps/hbar/{quantity}_slopes.log",
    benchmark:
        "results/benchmarks/systems/{system}/sweeps/hbar/{quantity}_slopes.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("plots"),
    shell:
        step("slopes")
