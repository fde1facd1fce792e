"""Report files, tallies and collection files of the string protocols, in the library."""

import math
from pathlib import Path

import numpy as np
import pytest

from fairolh import (
    Aggregator,
    AssumptionWarning,
    Collection,
    CyclicSS,
    FairOLHError,
    HeavyHitters,
    NotPrivateWarning,
    StringSketch,
    Survey,
    read_reports,
    write_reports,
)

SAMPLES = Path(__file__).parent / "samples"
HITTERS = HeavyHitters(epsilon=8.0, max_length=9, alphabet='ab ,"%=é\n', cells=1024)
SKETCH = StringSketch(epsilon=8.0, cells=1024)
WORDS = ["a b"] * 200 + ['é,"%'] * 100
OF_SKETCH = {"name": "strings", "cells": 65536, "k": 1}
OF_HITTERS = {"name": "heavy_hitters", "max_length": 4, "alphabet": "ab", "cells": 65536, "k": 1}


def survey_of(*questions, epsilon=20):
    budget = {"epsilon": epsilon, "odds": math.exp(epsilon)}
    return Survey({"format": "fairolh-collection", "version": 1, **budget, "questions": list(questions)})


def text_question(name, protocol):
    return {"id": name, "kind": "text", "protocol": protocol}


@pytest.mark.parametrize(("name", "strings"), [("heavy-hitters", HITTERS), ("strings", SKETCH)])
def test_stored_files_open_and_are_written_alike(name, strings, tmp_path):
    with pytest.warns(NotPrivateWarning):
        found, reports = read_reports(SAMPLES / f"{name}-v2.csv")
    assert found == strings
    write_reports(tmp_path / "r.csv", strings, strings.privatize(WORDS, rng=1))
    assert (tmp_path / "r.csv").read_bytes() == (SAMPLES / f"{name}-v2.csv").read_bytes()
    server = Aggregator.load(SAMPLES / f"{name}-v1.tally", strings.protocol)
    tables = [
        found.find(each) if strings is HITTERS else found.estimate(each, WORDS[199:201]) for each in (reports, server)
    ]
    assert tables[0].equals(tables[1])
    assert tables[0]["value"].tolist() == ["a b", 'é,"%']
    assert tables[0]["frequency"].tolist() == pytest.approx([2 / 3, 1 / 3], abs=0.1)


@pytest.mark.parametrize("alphabet", [None, " ab ", "e\u0301#\r\x00\x1b", "\ufeff;\t😀\u2028", "None"])
def test_any_alphabet_comes_back(alphabet, tmp_path):
    hitters = HeavyHitters(epsilon=1.0, max_length=2, alphabet=alphabet and "".join(dict.fromkeys(alphabet)), cells=256)
    write_reports(tmp_path / "r.csv", hitters, [(0, 1)])
    assert read_reports(tmp_path / "r.csv")[0].alphabet == hitters.alphabet


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# alphabet=", "# alphabe=", "does not give 10 symbols"),
        ("alphabet=ab", "alphabet=a", "does not give 10 symbols"),
        ("# cells=1024\n", "", "lacks 'cells'"),
        ("reports 2", "reports 1", "damaged"),
    ],
)
def test_a_damaged_header_is_refused(old, new, message, tmp_path):
    (tmp_path / "r.csv").write_text((SAMPLES / "heavy-hitters-v2.csv").read_text().replace(old, new))
    with pytest.raises(FairOLHError, match=message):
        read_reports(tmp_path / "r.csv")


def test_cells_pass_neither_for_values_nor_for_another_alphabets():
    cyclic = CyclicSS(epsilon=8.0, domain_size=1024, k=HITTERS.k, patterns=HITTERS.protocol.patterns)
    other = HeavyHitters(**HITTERS.settings | {"alphabet": HITTERS.alphabet[::-1]})
    for wrong in (Collection(cyclic), other):
        with pytest.raises(FairOLHError, match="cannot be mixed"):
            read_reports(SAMPLES / "heavy-hitters-v2.csv", collection=wrong)
        with pytest.raises(FairOLHError, match="Give the protocol that fits"):
            Aggregator.load(SAMPLES / "heavy-hitters-v1.tally", wrong.protocol)
        with pytest.raises(FairOLHError, match="The aggregator counted for"):
            HITTERS.find(Aggregator(wrong.protocol).add([(0, 1)]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": ["a", "b"]}, "the key 'labels' is not known"),
        ({"other": "a"}, "the key 'other' is not known"),
        ({"kind": "txt"}, 'kind: "txt" is not known'),
        ({"protocol": {"name": "grr"}}, 'Write "strings" or "heavy_hitters"'),
        ({"protocol": OF_SKETCH | {"alphabet": "ab"}}, "the key 'alphabet' is not known"),
        ({"protocol": {"name": "strings", "cells": 1024}}, "the key 'k' is missing"),
        ({"protocol": OF_HITTERS | {"alphabet": None}}, "null is not allowed"),
        ({"protocol": OF_HITTERS | {"alphabet": "aa"}}, r"questions\[0\].protocol: The alphabet"),
        ({"protocol": OF_HITTERS | {"cells": 1000}}, "power of two"),
        ({"protocol": OF_HITTERS | {"k": 65536}}, "k must"),
    ],
)
def test_faults_of_a_question_of_text(change, message):
    with pytest.raises(FairOLHError, match=message):
        survey_of(text_question("word", OF_HITTERS) | change)


def test_intervals_include_the_draw_of_the_question():
    """With next to no noise, the error is that of a sample of half the users, drawn without replacement."""
    small = {"cells": 4096}
    survey = survey_of(text_question("s", OF_SKETCH | small), text_question("h", OF_HITTERS | small))
    words = ["ab", "ba"] * 200
    sent = survey.privatize({"s": words, "h": words}, rng=1).assign(collection=survey.digest)
    table = survey.estimate(sent, candidates={"s": ["ab"]}).set_index(["question", "value"])
    for name, question in survey.questions.items():
        own = sent.loc[sent["question"] == name, ["seed", "bucket"]].to_numpy()
        alone = question.strings.find(own) if name == "h" else question.strings.estimate(own, ["ab"])
        rows = alone.set_index("value").loc["ab"], table.loc[name, "ab"]
        errors = [(row["ci_high"] - row["frequency"]) / 1.96 for row in rows]
        assert np.sqrt(errors[1] ** 2 - errors[0] ** 2) == pytest.approx(math.sqrt(0.25 / 2 / len(own)), rel=0.2)


def test_a_survey_says_what_gets_no_rows():
    survey = survey_of(text_question("s", OF_SKETCH | {"cells": 1024}))
    with pytest.warns(AssumptionWarning, match="Left out 2 of 4 rows"):
        sent = survey.privatize({"s": ["NA", " NA ", None, ""]}).assign(collection=survey.digest)
    assert survey.estimate(sent, candidates={"s": ["NA"]})["frequency"].tolist() == pytest.approx([1], abs=0.01)
    with pytest.warns(AssumptionWarning, match="has no candidates"):
        assert survey.estimate(sent).empty
    with pytest.raises(FairOLHError, match="questions under the sketch: s"):
        survey.estimate(sent, candidates={"t": ["NA"]})
