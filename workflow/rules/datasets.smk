rule download_source:
    """Fetches a source file and checks it. On the submit host, since compute nodes often have no network."""
    input:
        audited_inputs(steps.rule_outputs["download_source"]),
    output:
        steps.rule_outputs["download_source"],
    log:
        "resources/downloads/logs/{file}.json",
    wildcard_constraints:
        file="|".join(re.escape(Path(path).name) for path in plan.downloads),
    localrule: True
    conda:
        "../envs/fairolh.yaml"
    resources:
        **resources_for(steps.rule_outputs["download_source"]),
    params:
        launch=wiring.launch,
        ticket=wiring.ticket,
        inputs=files_to_read,
    shell:
        "{params.launch:q} download {params.ticket:q} {log:q} {output:q} -- {params.inputs:q}"


rule prepare_dataset:
    """Turns a source file, or a distribution, into one value for each user."""
    input:
        audited_inputs(plan.dataset_file("{dataset}")),
    output:
        plan.dataset_file("{dataset}"),
    log:
        f"{LOGS}/prepare_dataset/{{dataset}}.json",
    wildcard_constraints:
        dataset="|".join(plan.datasets),
    priority: 2
    group:
        wiring.group("prepare")
    conda:
        "../envs/fairolh.yaml"
    resources:
        **resources_for(plan.dataset_file("{dataset}")),
    params:
        launch=wiring.launch,
        ticket=wiring.ticket,
        inputs=files_to_read,
    shell:
        "{params.launch:q} prepare {params.ticket:q} {log:q} {output:q} -- {params.inputs:q}"
