# What all rules share. Each one uses this rule with its own inputs and outputs.


rule job:
    conda:
        "../envs/fairolh.yaml"
    resources:
        **config["resources"],
    params:
        lineage=config["wiring"].lineage,
        arguments=config["wiring"].arguments,
        inputs=config["wiring"].files,
    shell:
        "{params.arguments:q} {log:q} {output:q} -- {params.inputs:q}"
