for experiment in EXPERIMENTS:
    rule_name = f"tabulate_{experiment.name}"

    use rule job from SHARED as rule_name with:
        input:
            plan.dataset_files(experiment.name),
            wiring.runs_for(experiment.name),
        output:
            f"{TABLES}/by_seed/{experiment.table}.csv",
            f"{TABLES}/{experiment.table}.csv",
        log:
            f"{LOGS}/tabulate/{experiment.name}.json",
        group:
            wiring.group("tables")


for joined, parts in steps.joined.items():
    rule_name = f"join_{joined}"

    use rule job from SHARED as rule_name with:
        input:
            [f"{TABLES}/{part.table}.csv" for part in parts],
        output:
            report(f"{TABLES}/{joined}.csv", caption="../report/tidy_table.rst", category="Tidy tables"),
        log:
            f"{LOGS}/join/{joined}.json",
        localrule: True


use rule job from shared as describe_datasets with:
    input:
        [f"{RESULTS}/datasets/{name}.dataset" for name in sorted(plan.used_datasets)],
    output:
        f"{TABLES}/datasets.csv",
    log:
        f"{LOGS}/describe_datasets/datasets.json",
    group:
        wiring.group("tables")


use rule job from shared as judge_claims with:
    input:
        f"{TABLES}/datasets.csv",
        [f"{TABLES}/by_seed/{experiment.table}.csv" for experiment in steps.judged],
    output:
        report(f"{TABLES}/claims.csv", caption="../report/claims.rst", category="Scorecard"),
    log:
        f"{LOGS}/judge_claims/claims.json",
    localrule: True


# Compares the tables that hold no timings with the reference run's.
use rule job from shared as verify with:
    input:
        steps.verification().inputs,
    log:
        f"{LOGS}/verify/verify.json",
    localrule: True
