include: "workflow/Snakefile"


rule paper:
    """The whole paper, as `all`."""
    default_target: True
    input:
        rules.all.input,
