# Each system's error tables and plots.


rule errors:
    """Pair every order's rows with the exact ones."""
    input:
        errors_input,
    output:
        in_report(
            "results/systems/{system}/{quantity}_errors.csv",
            "errors",
            "{quantity}: all rows (CSV)",
        ),
        in_report("results/systems/{system}/{quantity}.html", "tables", "{quantity}: tables"),
    log:
        "results/logs/systems/{system}/{quantity}_errors.log",
    benchmark:
        "results/benchmarks/systems/{system}/{quantity}_errors.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("tables"),
    shell:
        step("errors")


rule plot_system:
    """The values and their errors; the error against the order."""
    input:
        "results/systems/{system}/{quantity}_errors.csv",
    output:
        in_report("results/systems/{system}/{quantity}.png", "quantity", "{quantity}"),
        "results/systems/{system}/{quantity}.pdf",
        in_report(
            "results/systems/{system}/{quantity}_convergence.png",
            "convergence",
            "{quantity}: convergence",
        ),
        "results/systems/{system}/{quantity}_convergence.pdf",
    log:
        "results/logs/systems/{system}/{quantity}_plots.log",
    benchmark:
        "results/benchmarks/systems/{system}/{quantity}_plots.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("plots"),
    shell:
        step("plot_system")


rule plot_growth:
    """The size of each order's term."""
    input:
        "results/systems/{system}/{quantity}_terms.csv",
    output:
        in_report(
            "results/systems/{system}/{quantity}_terms.png",
            "terms",
            "{quantity}: size of the terms",
        ),
        "results/systems/{system}/{quantity}_terms.pdf",
    log:
        "results/logs/systems/{system}/{quantity}_terms.log",
    benchmark:
        "results/benchmarks/systems/{system}/{quantity}_terms.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("plots"),
    shell:
        step("plot_growth")
