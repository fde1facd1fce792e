FROM_PAPER = [experiment for experiment in steps.experiments if experiment.in_paper]

# fig1, table1, ext1 and so on.
for target in dict.fromkeys(experiment.target for experiment in steps.experiments):

    rule:
        """One figure or table, with the data behind it."""
        name:
            target
        input:
            [files_of(experiment) for experiment in steps.experiments if experiment.target == target],


for joined, step in steps.joins.items():

    rule:
        """One tidy table, with those that it joins."""
        name:
            joined
        input:
            step.outputs,
            step.inputs,


rule datasets:
    """The prepared datasets, and the table that lists them."""
    input:
        steps.description.inputs,
        steps.description.outputs,


rule figures:
    """The paper's figures."""
    input:
        [steps.exhibits[each].outputs for each in FROM_PAPER if steps.exhibits[each].job == "plot"],


rule tables:
    """The paper's tables, the tidy tables and the scorecard."""
    input:
        [step.outputs for step in (*steps.joins.values(), steps.description, steps.scorecard)],
        [steps.exhibits[each].inputs for each in FROM_PAPER],
        [steps.exhibits[each].outputs for each in FROM_PAPER if steps.exhibits[each].job == "typeset"],


rule extensions:
    """The figures and tables that are not in the paper."""
    input:
        [files_of(experiment) for experiment in steps.experiments if not experiment.in_paper],
