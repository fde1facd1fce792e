# These read one small table, so a submission to a cluster would cost more than they do.
for experiment, step in steps.exhibits.items():
    if step.job == "plot":

        rule:
            """Draws an experiment's figure from its table."""
            name:
                step.rule
            input:
                audited_inputs(step.outputs[0]),
            output:
                exhibit(step.outputs[0], experiment),
                step.outputs[1:],
            log:
                f"{LOGS}/plot/{experiment.name}.json",
            localrule: True
            conda:
                "../envs/fairolh.yaml"
            resources:
                **resources_for(step.outputs[0]),
            params:
                launch=wiring.launch,
                ticket=wiring.ticket,
                inputs=files_to_read,
                caption=caption_of(experiment),
            shell:
                "{params.launch:q} plot {params.ticket:q} {log:q} {output:q} -- {params.inputs:q}"

    else:

        rule:
            """Writes an experiment's table as CSV, LaTeX and Markdown."""
            name:
                step.rule
            input:
                audited_inputs(step.outputs[0]),
            output:
                exhibit(step.outputs[0], experiment),
                step.outputs[1:],
            log:
                f"{LOGS}/typeset/{experiment.name}.json",
            localrule: True
            conda:
                "../envs/fairolh.yaml"
            resources:
                **resources_for(step.outputs[0]),
            params:
                launch=wiring.launch,
                ticket=wiring.ticket,
                inputs=files_to_read,
                caption=caption_of(experiment),
            shell:
                "{params.launch:q} typeset {params.ticket:q} {log:q} {output:q} -- {params.inputs:q}"
