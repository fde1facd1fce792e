use rule job from shared as write_report with:
    input:
        f"{TABLES}/claims.csv",
        f"{TABLES}/datasets.csv",
        [f"{TABLES}/{experiment.table}.csv" for experiment in EXPERIMENTS],
        [f"{TABLES}/{experiment.name}.csv" for experiment in TYPESET_TABLES],
        [path for experiment in FIGURES for path in steps.shown(experiment) if path.endswith(".png")],
    output:
        f"{RESULTS}/report.html",
        f"{RESULTS}/findings.md",
        f"{RESULTS}/figures/idea.svg",
    log:
        f"{LOGS}/write_report/report.json",
    localrule: True
