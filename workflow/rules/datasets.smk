# On the submit host, since compute nodes often have no network.
use rule job from shared as download_source with:
    output:
        "resources/downloads/{file}",
    log:
        "resources/downloads/logs/{file}.json",
    wildcard_constraints:
        file="|".join(re.escape(Path(path).name) for path in plan.downloads),
    localrule: True


use rule job from shared as prepare_dataset with:
    input:
        lambda wildcards: steps[plan.dataset_file(wildcards.dataset)].inputs,
    output:
        f"{RESULTS}/datasets/{{dataset}}.dataset",
    log:
        f"{LOGS}/prepare_dataset/{{dataset}}.json",
    wildcard_constraints:
        dataset="|".join(plan.datasets),
    priority: 2
    group:
        wiring.group("prepare")
