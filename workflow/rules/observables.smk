# Resonances, levels, N(E) and rates: from the normal form, and from the exact solvers.


rule series:
    """One quantity at every order, with error bars."""
    input:
        series_input,
    output:
        "results/systems/{system}/{quantity}.csv",
        "results/systems/{system}/{quantity}.json",
    log:
        "results/logs/systems/{system}/{quantity}.log",
    benchmark:
        "results/benchmarks/systems/{system}/{quantity}.tsv"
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


rule reference:
    """One quantity from an exact solver, with its uncertainty."""
    input:
        system_files,
    output:
        "results/systems/{system}/{quantity}_reference.csv",
        "results/systems/{system}/{quantity}_reference.json",
        "results/cost/{system}/{quantity}_reference.tsv",
    log:
        "results/logs/systems/{system}/{quantity}_reference.log",
    benchmark:
        "results/benchmarks/systems/{system}/{quantity}_reference.tsv"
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


rule flux:
    """The classical flux at the energies of N(E)."""
    input:
        "results/systems/{system}/normal_form.qnf",
    output:
        "results/systems/{system}/flux.csv",
    log:
        "results/logs/systems/{system}/flux.log",
    benchmark:
        "results/benchmarks/systems/{system}/flux.tsv"
    conda:
        "../envs/qnf.yaml"
    resources:
        mem_mb=memory(form_need),
        runtime=minutes(form_need),
    params:
        python=python,
        task=lambda wildcards: entry(wildcards).series_task("probability"),
    shell:
        step("flux")


rule large_order:
    """The growth of the terms of the series, and the best order that it predicts."""
    input:
        "results/systems/{system}/normal_form.qnf",
    output:
        in_report(
            "results/systems/{system}/{quantity}_growth.csv",
            "growth",
            "{quantity}: growth law (CSV)",
        ),
        "results/systems/{system}/{quantity}_terms.csv",
    log:
        "results/logs/systems/{system}/{quantity}_growth.log",
    benchmark:
        "results/benchmarks/systems/{system}/{quantity}_growth.tsv"
    conda:
        "../envs/qnf.yaml"
    resources:
        mem_mb=memory(series_need),
        runtime=minutes(series_need),
    params:
        python=python,
        task=series_task,
    shell:
        step("large_order")


rule export:
    """The highest order's rate as Cantera YAML, or its N(E) as a table for MESS."""
    input:
        lambda wildcards: system_files(wildcards, "rates"),
    output:
        in_report(
            "results/systems/{system}/{export,cantera.yaml|mess.dat}", "export", "export: {export}"
        ),
    log:
        "results/logs/systems/{system}/{export}.log",
    benchmark:
        "results/benchmarks/systems/{system}/{export}.tsv"
    conda:
        "../envs/qnf.yaml"
    threads: lambda wildcards: form_need(wildcards).threads
    resources:
        mem_mb=memory(form_need),
        runtime=minutes(form_need),
    params:
        python=python,
        task=lambda wildcards: entry(wildcards).series_task("rates"),
    shell:
        step("export")
