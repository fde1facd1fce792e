"""fairolh define"""

import argparse
import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from fairolh import checks
from fairolh.advice import FEWEST_USERS, Option, uselessness
from fairolh.advice.for_question import advised, overridden
from fairolh.cli import shared, tell
from fairolh.cli.numbers import real, whole
from fairolh.errors import FairOLHError
from fairolh.exchange.domain import read_domain
from fairolh.exchange.question import CHOICE
from fairolh.exchange.sampling import for_all_users
from fairolh.exchange.survey import Survey, is_survey_file
from fairolh.exchange.survey_rules import FORMAT, ID, ID_RULE, VERSION, client_protocols
from fairolh.protocols.choice import protocol_named
from fairolh.protocols.estimation import Estimate, predict_estimate
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.protocol import Protocol
from fairolh.reading.text import TextFile, trim

ALL = ""
"""In place of an id, for an option that names no question."""
PARAMETERS = {"k": whole, "patterns": whole, "g": whole, "rho": real}
Z_95 = 1.96


def add_commands(add_command: shared.AddCommand) -> None:
    parser = add_command(
        "define",
        help="write the public file that describes a collection",
        description="Writes a collection file, with the protocol that `advise` recommends for each question among "
        "those that the clients have. Each user answers one question, drawn at random, with the whole budget.",
        epilog='example: fairolh define --question job=jobs.txt --other job="something else" --epsilon 2 '
        "--users 50000 -o collection.json",
    )
    several: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument(
        "--question", required=True, metavar="ID=LABELS.txt", help="a question, and its labels one a line", **several
    )
    parser.add_argument("--text", metavar="ID=TEXT", help="what the question asks", **several)
    parser.add_argument("--other", metavar="ID=LABEL", help="the label that any other answer counts as", **several)
    parser.add_argument("--title", metavar="TEXT", help="of the collection; a new one sets a new round apart")
    parser.add_argument("--epsilon", type=real, required=True, metavar="E", help="what one report spends")
    parser.add_argument("--users", type=whole, required=True, metavar="N", help="how many you expect, in all")
    parser.add_argument("--max-asr", type=real, metavar="A", help="the most exposure that you accept, as in `advise`")
    group = parser.add_argument_group("in place of the advice", "Each is for all questions, or with ID= for one.")
    group.add_argument("--protocol", metavar="[ID=]NAME", help=", ".join(client_protocols()), **several)
    for key in PARAMETERS:
        group.add_argument(f"--{key}", metavar=f"[ID=]{key[0].upper()}", help="a parameter of --protocol", **several)
    parser.add_argument("--replace", action="store_true", help="write over a different collection file")
    shared.add_file_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    paths = _by_id("question", arguments.question, None)
    for path in paths.values():  # Questions may share their labels.
        shared.check_paths([path], [arguments.output])
    given = {key: _by_id(key, getattr(arguments, key), paths) for key in ("text", "other", "protocol", *PARAMETERS)}
    epsilon = checks.real_number("--epsilon", arguments.epsilon, checks.MIN_EPSILON, checks.MAX_EPSILON)
    users = checks.whole_number("--users", arguments.users, FEWEST_USERS * len(paths), 10**12) // len(paths)
    entries, lines = [], []
    for name, path in paths.items():
        own = {key: texts.get(name, texts.get(ALL)) for key, texts in given.items()}
        entry = _entry(name, TextFile(path, arguments.encoding, arguments.sheet), own["text"], own["other"])
        try:
            protocol, option = _choose(own, epsilon, len(entry["labels"]), users, arguments.max_asr)
        except FairOLHError as error:
            raise FairOLHError(f"The question {name}: {error}") from None
        parameters = {key: protocol.settings[key] for key in protocol.parameters}
        entries.append(entry | {"protocol": {"name": protocol.name, **parameters}})
        lines += _describe(name, protocol, option, users, len(paths))
    title = {"title": arguments.title} if arguments.title else {}
    budget = {"epsilon": epsilon, "odds": math.exp(epsilon)}
    survey = Survey({"format": FORMAT, "version": VERSION, **title, **budget, "questions": entries})
    _write(survey, arguments.output, arguments.replace)
    for line in lines:
        tell(line)
    tell(f"Wrote the collection {survey.digest}. A user who reports once spends epsilon = {epsilon:g}.")


def _by_id(key: str, texts: list[str], questions: Mapping[str, str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals and key in ("protocol", *PARAMETERS):
            name, value = ALL, text
        elif not value:
            raise FairOLHError(f"--{key} takes a question's id, = and a value, such as job=..., not {text!r}.")
        elif not ID.fullmatch(name):
            raise FairOLHError(f"--{key}: {name!r} is no id. {ID_RULE}")
        elif questions and name not in questions:
            raise FairOLHError(f"--{key} names {name}, but the questions are {', '.join(questions)}. Correct it.")
        if name in found:
            raise FairOLHError(f"--{key} is given twice for {name or 'all questions'}. Give it once.")
        found[name] = value
    return found


def _entry(name: str, file: TextFile, text: str | None, other: str | None) -> dict[str, Any]:
    labels = list(read_domain(file).labels or ())
    entry = {"id": name, **({"text": text} if text else {}), "kind": CHOICE, "labels": labels}
    if other is None:
        return entry
    if trim(other) not in labels:
        labels.append(trim(other))
        tell(f"Note: {trim(other)!r} is not in {file.name}, and was added as the last label of {name}.")
    return entry | {"other": trim(other)}


def _choose(
    own: Mapping[str, str | None], epsilon: float, size: int, users: int, max_asr: float | None
) -> tuple[Protocol, Option]:
    try:
        parameters = {key: parse(text) for key, parse in PARAMETERS.items() if (text := own[key]) is not None}
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise FairOLHError(f"a parameter is no number of its kind: {error}") from None
    name = own["protocol"] or (FairOLH.name if "rho" in parameters else None)
    if name is None and parameters:
        raise FairOLHError(f"--{next(iter(parameters))} is a parameter of a protocol. Give --protocol too.")
    if name is None:
        return advised(epsilon, size, users, max_asr)
    kind = protocol_named(checks.one_of("--protocol, for the clients,", name.lower(), client_protocols()))
    shared.check_parameters(kind, parameters, [])
    return overridden(kind, parameters, epsilon, size, users, max_asr)


def _describe(name: str, protocol: Protocol, option: Option, users: int, questions: int) -> list[str]:
    shares = np.array([0, 0.5])
    errors = predict_estimate(protocol, shares, users).standard_errors
    rare, half = 100 * Z_95 * for_all_users(Estimate(shares, errors), users, questions).standard_errors
    settings = "".join(f", {key}={protocol.settings[key]}" for key in protocol.parameters)
    lines = [
        f"{name}: {protocol.domain_size:,} labels, {protocol.name}{settings}.",
        f"  From {users:,} reports, expect 95% intervals of about ±{rare:.3g} percentage points for a rare label, and "
        f"±{half:.3g} for one that half hold.",
        f"  From one report and with no prior, an answer is guessed with a mean chance of {option.asr:.3g} "
        f"({1 / protocol.domain_size:.3g} with no report).",
    ]
    warning = uselessness([option], protocol.domain_size, users)
    return [*lines, f"  Warning: {warning}"] if warning else lines


def _write(survey: Survey, output: str, replace: bool) -> None:
    if output == "-":
        sys.stdout.buffer.write(survey.to_json().encode())
        return
    if survey.would_replace(output):
        if not is_survey_file(output):
            shared.check_nothing_is_lost(output, "the collection")
        if not replace:
            raise FairOLHError(
                f"{output} exists, and is not this collection. Reports can be read only with the file that they were "
                "made with, so write to another name or, if none were collected, give --replace."
            )
    survey.save(output, replace=True)
