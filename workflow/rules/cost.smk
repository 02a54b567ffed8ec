# Cost against accuracy. Each order is timed in a run of its own.


rule cost:
    """Time every order of the study's systems."""
    input:
        [f"results/cost/{item.folder}/cost.png" for item in study.active if item.asked],
        lambda wildcards: [
            *records(study.active),
            *error_tables(study.active),
            *timings(study.active),
        ],


rule time_orders:
    """The CPU time of each order, on one thread."""
    input:
        lambda wildcards: system_files(wildcards, wildcards.quantity),
    output:
        "results/cost/{system}/{quantity}_orders.tsv",
    log:
        "results/logs/cost/{system}/{quantity}.log",
    benchmark:
        "results/benchmarks/cost/{system}/{quantity}.tsv"
    conda:
        "../envs/qnf.yaml"
    resources:
        mem_mb=memory(timing_need),
        runtime=minutes(timing_need),
    params:
        python=python,
        task=series_task,
    shell:
        step("time_orders")


rule plot_cost:
    """Accuracy against CPU time, beside the exact solver."""
    input:
        cost_input,
    output:
        "results/cost/{system}/cost.tsv",
        in_report("results/cost/{system}/cost.png", "cost", "cost against accuracy"),
        "results/cost/{system}/cost.pdf",
    log:
        "results/logs/cost/{system}/plot.log",
    benchmark:
        "results/benchmarks/cost/{system}/plot.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("plots"),
    shell:
        step("cost")
