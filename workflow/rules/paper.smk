# The figures of Schubert, Waalkens and Wiggins, for the systems under the study's `paper` key.


rule paper_figures:
    """Every panel of the three figures."""
    input:
        paper_input,
    output:
        in_report("results/paper/figure1.png", "figure1", "figure 1", "Paper"),
        "results/paper/figure1.pdf",
        in_report("results/paper/figure2.png", "figure2", "figure 2", "Paper"),
        "results/paper/figure2.pdf",
        in_report("results/paper/figure3.png", "figure3", "figure 3", "Paper"),
        "results/paper/figure3.pdf",
    log:
        "results/logs/paper.log",
    benchmark:
        "results/benchmarks/paper.tsv"
    localrule: True
    conda:
        "../envs/qnf.yaml"
    params:
        python=python,
        task=task("plots"),
    shell:
        step("paper_figures")
