rule write_report:
    """Writes the report as one HTML page, and its findings as Markdown."""
    input:
        audited_inputs(steps.report.outputs[0]),
    output:
        steps.report.outputs,
    log:
        f"{LOGS}/write_report/report.json",
    localrule: True
    conda:
        "../envs/fairolh.yaml"
    resources:
        **resources_for(steps.report.outputs[0]),
    params:
        launch=wiring.launch,
        ticket=wiring.ticket,
        inputs=files_to_read,
    shell:
        "{params.launch:q} report {params.ticket:q} {log:q} {output:q} -- {params.inputs:q}"
