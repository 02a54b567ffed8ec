"""The Python side of the Snakemake workflow: what a study asks for, and the steps that do it.

Private: programs import from `qnfcore` itself.
"""
