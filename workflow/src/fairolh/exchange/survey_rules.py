"""What a collection file may say: its schema, and the rules that a schema cannot state."""

import json
import math
import re
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from fairolh.exchange.survey_json import fault_at

FORMAT, VERSION = "fairolh-collection", 1
ODDS_TOLERANCE = 1e-14
ID = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,63}")
ID_RULE = "An id is a letter from A to Z, and then up to 63 letters, digits, _ or -."
TYPES = {
    "string": "text in double quotes",
    "number": "a number, without quotes",
    "integer": "a whole number, without quotes",
    "array": "a list in [ ]",
    "object": "an object in { }",
}


@cache
def schema() -> Any:
    return json.loads(Path(__file__).with_name("collection.schema.json").read_bytes())


def client_protocols() -> list[str]:
    """The names of those that a collection file can ask for."""
    return list(schema()["$defs"]["protocol"]["properties"]["name"]["enum"])


def check_format(document: Any) -> None:
    """Before all else, since another version has other rules."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise fault_at("", f'it lacks "format": "{FORMAT}". Give the file that `fairolh define` wrote.')
    version = document.get("version")
    if type(version) in (int, float) and version != VERSION:
        raise fault_at("version", f"{version} is not known to this release, which reads {VERSION}. Upgrade fairolh.")


def check_document(document: dict[str, Any]) -> None:
    _check_schema(document)
    epsilon, odds = document["epsilon"], document["odds"]
    if abs(odds - math.exp(epsilon)) > ODDS_TOLERANCE * math.exp(epsilon):
        raise fault_at("odds", f'{odds} is not exp({epsilon}). For this epsilon, write "odds": {math.exp(epsilon)!r}')
    places: dict[str, int] = {}
    for at, question in enumerate(document["questions"]):
        place, name = f"questions[{at}]", question["id"]
        if not ID.fullmatch(name):  # The schema's $ lets a last line break through.
            raise fault_at(f"{place}.id", f"{name!r} is no id. {ID_RULE}")
        if places.setdefault(name, at) != at:
            raise fault_at(f"{place}.id", f"{name!r} is also the id of questions[{places[name]}]. Rename one.")
        if "labels" in question:
            _check_labels(place, question)


def _check_labels(place: str, question: dict[str, Any]) -> None:
    places: dict[str, int] = {}
    for at, label in enumerate(question["labels"]):
        if not isinstance(label, str):
            fault = f"write {TYPES['string']}, not {_shown(label)}."
        elif not label:
            fault = "the label is empty. Name it, or remove it."
        elif label != label.strip().strip("\ufeff"):
            fault = f"{label[:80]!r} has white space at an end. Remove that."
        elif places.setdefault(label, at) != at:
            fault = f"{label[:80]!r} is also labels[{places[label]}]. List each label once."
        else:
            continue
        raise fault_at(f"{place}.labels[{at}]", fault)
    if "other" in question and question["other"] not in places:
        raise fault_at(f"{place}.other", f"{question['other'][:80]!r} is not among the labels. Add it to them.")


def _check_schema(document: dict[str, Any]) -> None:
    from jsonschema import Draft202012Validator

    if isinstance(document.get("questions"), list):
        document = document | {"questions": list(map(_with_few_labels, document["questions"]))}
    errors = Draft202012Validator(schema()).iter_errors(document)
    error = min(errors, key=_rank, default=None)
    if error:
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in error.absolute_path)
        raise fault_at(place, _in_words(error, document))


def _rank(error: Any) -> tuple[int, bool]:
    """A question's kind decides its keys. A misspelt key is also a missing one, and the spelling says more."""
    depth = len(error.path) - 2 * (list(error.path)[2:] == ["kind"])
    return depth, error.validator != "additionalProperties"


def _with_few_labels(question: Any) -> Any:
    """The validator is slow on long lists, so `_check_labels` looks at each."""
    if isinstance(question, dict) and isinstance(question.get("labels"), list):
        return question | {"labels": ["a", "b"][: len(question["labels"])]}
    return question


def _in_words(error: Any, document: dict[str, Any]) -> str:
    rule, found = error.validator_value, error.instance
    match error.validator:
        case "additionalProperties":
            known = list(error.schema["properties"])
            key = next(key for key in found if key not in known)
            close = get_close_matches(key.lower(), known, n=1)
            cure = f"Did you mean {close[0]!r}?" if close else f"Remove it. The keys here are {', '.join(known)}."
            return f"the key {key[:80]!r} is not known. {cure}"
        case "required":
            key, epsilon = next(key for key in rule if key not in found), document.get("epsilon")
            if key == "odds" and isinstance(epsilon, int | float) and 0 < epsilon <= 100:
                return f"the key 'odds' is missing. For this epsilon, write \"odds\": {math.exp(epsilon)!r}"
            return f"the key {key!r} is missing. Add it, or write the file with `fairolh define`."
        case "type":
            return f"write {TYPES[rule]}, not {_shown(found)}."
        case "enum" | "const":
            choices = rule if isinstance(rule, list) else [rule]
            return f"{_shown(found)} is not known to this release. Write {' or '.join(map(_shown, choices))}."
        case "minimum" | "maximum":
            return f"write a number from {error.schema['minimum']} to {error.schema['maximum']}, not {found}."
        case "minItems":
            return f"it lists {len(found)}. List at least {rule}."
        case "pattern":
            return f"{found[:80]!r} is no id. {ID_RULE}"
    return f"{error.message[:200]}."


def _shown(value: Any) -> str:
    return json.dumps(value)[:80]
