# The entry point of a checkout. The rules are in workflow/, and the study in config/config.yaml.


include: "workflow/Snakefile"


# A Snakefile whose rules are all included builds nothing unless it has a target of its own.
rule default:
    default_target: True
    input:
        rules.all.input,
