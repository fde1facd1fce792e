# These read one small table, so a submission to a cluster would cost more than they do.

for experiment in FIGURES:
    rule_name = f"plot_{experiment.name}"

    use rule job from SHARED as rule_name with:
        input:
            f"{TABLES}/{experiment.table}.csv",
        output:
            f"{RESULTS}/figures/{experiment.name}.pdf",
            exhibit(f"{RESULTS}/figures/{experiment.name}.png", experiment),
            steps.shown(experiment)[2:],
        log:
            f"{LOGS}/plot/{experiment.name}.json",
        localrule: True
        params:
            caption=caption_of(experiment),


for experiment in TYPESET_TABLES:
    rule_name = f"format_{experiment.target}"

    use rule job from SHARED as rule_name with:
        input:
            f"{TABLES}/{experiment.table}.csv",
        output:
            exhibit(f"{TABLES}/{experiment.name}.csv", experiment),
            f"{TABLES}/{experiment.name}.tex",
            f"{TABLES}/{experiment.name}.md",
        log:
            f"{LOGS}/typeset/{experiment.name}.json",
        localrule: True
        params:
            caption=caption_of(experiment),
