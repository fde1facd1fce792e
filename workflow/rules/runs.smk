# A rule for each kind of run, such as simulate_run, repeat_collection, compare_run and time_run.
# Its job makes one run or, on a cluster, a batch of them.

for kind in plan.run_kinds.values():
    rule_name = kind.rule

    use rule job from SHARED as rule_name with:
        input:
            f"{RESULTS}/datasets/{{dataset}}.dataset",
        output:
            f"{RESULTS}/{{folder}}/{{dataset}}/{{run}}",
        log:
            f"{LOGS}/{kind.rule}/{{folder}}/{{dataset}}/{{run}}.json",
        wildcard_constraints:
            folder=kind.folder,
            dataset="|".join(plan.datasets),
            run=f"{RUN_NAME}|{BATCH_NAME}",
        priority: -1 if kind.timed else 1
        group:
            wiring.group(kind.name)
        threads: timing_threads if kind.timed else 1
        resources:
            **run_resources(kind),
        params:
            lineage=wiring.run_lineage,
