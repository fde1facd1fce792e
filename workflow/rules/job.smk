# What all rules share. Each one uses this rule with its own inputs and outputs.


rule job:
    conda:
        "../envs/fairolh.yaml"
    resources:
        **config["resources"],
    params:
        # Snakemake tracks `key`. It does not track a param that takes `output`, so a new mirror fetches nothing again.
        key=config["key"],
        arguments=config["arguments"],
    shell:
        '"$FAIROLH_PYTHON" -P -m fairolh.jobs {params.arguments:q} {log:q} {output:q} -- {input:q}'
