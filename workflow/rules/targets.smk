# fig1, table1, ext1 and so on.
for target in dict.fromkeys(experiment.target for experiment in EXPERIMENTS):

    rule:
        name:
            target
        input:
            [files_of(experiment) for experiment in EXPERIMENTS if experiment.target == target],


for joined, parts in steps.joined.items():

    rule:
        name:
            joined
        input:
            f"{TABLES}/{joined}.csv",
            [f"{TABLES}/{part.table}.csv" for part in parts],


rule datasets:
    input:
        [f"{RESULTS}/datasets/{name}.dataset" for name in plan.used_datasets],
        f"{TABLES}/datasets.csv",


rule figures:
    input:
        [steps.shown(experiment) for experiment in FIGURES if experiment.in_paper],


rule tables:
    input:
        [f"{TABLES}/{table}.csv" for table in (*steps.joined, "datasets", "claims")],
        [f"{TABLES}/{experiment.table}.csv" for experiment in EXPERIMENTS if experiment.in_paper],
        [steps.shown(experiment) for experiment in TYPESET_TABLES if experiment.in_paper],


rule extensions:
    input:
        [files_of(experiment) for experiment in EXPERIMENTS if not experiment.in_paper],
