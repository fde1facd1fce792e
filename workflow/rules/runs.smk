# A rule for each kind of run, such as simulate_run, compare_run and time_run.
for kind in plan.run_kinds.values():

    rule:
        """Measures one dataset, ε, protocol and seed. On a cluster, a batch of those."""
        name:
            kind.rule
        input:
            audited_inputs(steps.rule_outputs[kind.rule]),
        output:
            steps.rule_outputs[kind.rule],
        log:
            steps.run_log(kind.rule, "{dataset}", "{run}"),
        wildcard_constraints:
            dataset="|".join(plan.datasets),
            run=f"{RUN_NAME}|{BATCH_NAME}",
        priority: -1 if kind.timed else 1
        group:
            wiring.group(kind.name)
        conda:
            "../envs/fairolh.yaml"
        threads: timing_threads if kind.timed else 1
        resources:
            **run_resources(kind),
        params:
            launch=wiring.launch,
            ticket=wiring.ticket,
            inputs=files_to_read,
        shell:
            "{params.launch:q} run {params.ticket:q} {log:q} {output:q} -- {params.inputs:q}"
