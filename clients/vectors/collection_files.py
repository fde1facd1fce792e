"""The texts of good and bad collection files, for the vectors."""

import json
import math
from typing import Any

LEFT_OUT = object()
QUESTION = {"id": "job", "kind": "choice", "labels": ["nurse", "teacher", "cook"], "protocol": {"name": "grr"}}
SKETCH = {"name": "strings", "cells": 64, "k": 8}
HITTERS = {"name": "heavy_hitters", "max_length": 5, "cells": 64, "k": 8}


def changed(original: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in (original | changes).items() if value is not LEFT_OUT}


def file(**changes: Any) -> str:
    top = {"format": "fairolh-collection", "version": 1, "epsilon": 2.0, "odds": math.exp(2), "questions": [QUESTION]}
    return json.dumps(changed(top, changes))


def at_epsilon(epsilon: float, /, **changes: Any) -> str:
    return file(epsilon=epsilon, odds=math.exp(epsilon), questions=[changed(QUESTION, changes)])


def asking(**changes: Any) -> str:
    return at_epsilon(2.0, **changes)


def using(name: str, size: int = 3, **parameters: Any) -> str:
    return asking(labels=list(map(str, range(size))), protocol={"name": name, **parameters})


def of_text(protocol: Any, epsilon: float = 2.0, **changes: Any) -> str:
    return at_epsilon(epsilon, **{"kind": "text", "labels": LEFT_OUT, "protocol": protocol} | changes)


def hitters(**changes: Any) -> str:
    return of_text(changed(HITTERS, changes))


def ideographs(count: int) -> str:
    return "".join(map(chr, range(0x4E00, 0x4E00 + count)))


SEVERAL_QUESTIONS = file(
    title="Caf\u00e9 \U0001f600",
    questions=[
        QUESTION | {"text": "What do you do?", "other": "teacher"},
        QUESTION | {"id": "b", "labels": ["ab", "abc", "a"], "protocol": {"name": "cyclic", "k": 2, "patterns": 64}},
        QUESTION | {"id": "c", "labels": ["a\0", "__proto__", "\U0001f600"], "protocol": {"name": "olh", "g": 8}},
        QUESTION | {"id": "d", "other": "nurse", "protocol": {"name": "folh", "g": 3, "rho": 1.01}},
        QUESTION | {"id": "e", "labels": ["\u00e9", "e", "e\u0301"], "protocol": {"name": "balanced", "g": 2}},
    ],
)

ACCEPTED = {
    "plain": file(),
    "the same, sorted and with Windows line ends": json.dumps(json.loads(file()), indent="\t", sort_keys=True).replace(
        "\n", "\r\n"
    ),
    "the same, spelt otherwise": file(version=1.0).replace("2.0", "20e-1").replace("nurse", "\\u006eurse"),
    "labels in another order": asking(labels=["teacher", "nurse", "cook"]),
    "several questions": SEVERAL_QUESTIONS,
    "the same, unescaped": json.dumps(json.loads(SEVERAL_QUESTIONS), ensure_ascii=False),
    "an empty title": file(title=""),
    "quotes, colons and backslashes": asking(labels=['":', "\\", '\\":"', "a\u2028:b"]),
    "labels that end in no white space": asking(labels=["\u200b", "\u180e", "\x1b", "a b"]),
    "the longest id": asking(id="a" + "-_9" * 21),
    "the least epsilon": at_epsilon(1e-6),
    "the largest epsilon": at_epsilon(100),
    "odds off in the last bit": file(odds=math.nextafter(math.exp(2), 8)),
    "g with a decimal point": using("olh", g=8.0),
    "the largest g": using("balanced", g=2**31 - 1),
    "the most patterns": using("cyclic", k=2, patterns=65536),
    "one pattern that suffices": using("cyclic", 7, k=3, patterns=1),
    "rho of 1": using("folh", 4, g=2, rho=1),
    "a sketch": of_text(SKETCH, text="What went wrong?"),
    "heavy hitters": hitters(),
    "a choice and a text": file(questions=[QUESTION, {"id": "word", "kind": "text", "protocol": HITTERS}]),
    "text with decimal points": hitters(max_length=5.0, cells=64.0, k=8.0),
    "the fewest cells and the largest k": of_text(SKETCH | {"cells": 16, "k": 15}),
    "the most cells at the least epsilon": of_text(SKETCH | {"cells": 2**22, "k": 1}, 1e-6),
    "the most cells for the most bytes": hitters(max_length=128, cells=2**17),
    "an alphabet of one space": hitters(alphabet=" "),
    "an alphabet whose characters share a surrogate": hitters(alphabet="\U0001f600\U0001f601\0"),
}

REFUSED = {
    "empty": "",
    "a web page": "<!DOCTYPE html>",
    "cut short": file()[:-1],
    "a byte-order mark": "\ufeff" + file(),
    "null": "null",
    "a list": "[]",
    "another format": file(format="fairolh-tally"),
    "a later version": file(version=2),
    "version as true": file(version=True),
    "an unknown key": file(seed=1),
    "__proto__ as a key": file(__proto__={}),
    "a key twice": file().replace("{", '{"epsilon": 0.1, ', 1),
    "a key twice, once escaped": asking().replace('"id"', '"\\u0069d": "age", "id"'),
    **{f"no {key}": file(**{key: LEFT_OUT}) for key in ("version", "epsilon", "odds", "questions")},
    "a title that is null": file(title=None),
    "half a character in the title": file(title="\ud83d"),
    "epsilon as text": file(epsilon="2"),
    "epsilon of 0": at_epsilon(0),
    "epsilon below 0": at_epsilon(-2),
    "epsilon above 100": at_epsilon(101),
    "epsilon that is NaN": file(epsilon=math.nan),
    "odds of a larger epsilon": file(odds=math.exp(20)),
    "odds a little too large": file(odds=math.exp(2) * (1 + 1e-13)),
    "odds a little too small": file(odds=math.exp(2) * (1 - 1e-13)),
    "odds that overflow": file(odds=0.5).replace("0.5", "1e999"),
    "odds as text": file(odds=str(math.exp(2))),
    "an empty list of questions": file(questions=[]),
    "a question that is null": file(questions=[None]),
    "an id twice": file(questions=[QUESTION, QUESTION]),
    **{f"the id {name!r}": asking(id=name) for name in ("", "1st", "a b", "job\n", "\u00e9", "a" * 65, 7)},
    "an unknown kind": asking(kind="essay"),
    "an unknown key in a question": asking(epsilon=9),
    **{f"a question with no {key}": asking(**{key: LEFT_OUT}) for key in QUESTION},
    "text that is a number": asking(text=1),
    "one label": asking(labels=["a"]),
    "labels as text": asking(labels="abc"),
    **{f"the label {label!a} beside 'a'": asking(labels=["a", label]) for label in ("a", "", 1, None, ["b"], "\udc00")},
    **{f"a label that ends in {end!a}": asking(labels=["a", "b" + end]) for end in " \n\x1c\x85\xa0\u3000\ufeff"},
    "a label that starts with a space": asking(labels=["a", " b"]),
    "other that is no label": asking(other="Cook"),
    "other that is null": asking(other=None),
    "a protocol as text": asking(protocol="grr"),
    **{f"the protocol {name}": using(name) for name in ("oue", "GRR", "constructor")},
    "a parameter of another protocol": using("grr", g=3),
    **{f"{name} with no parameters": using(name) for name in ("cyclic", "olh", "folh", "balanced")},
    **{f"g of {g!r}": using("olh", g=g) for g in (1, -8, 2.5, 2**31, "8", True)},
    **{f"k of {k}": using("cyclic", k=k, patterns=64) for k in (0, 1.5, 3)},
    **{f"{count} patterns": using("cyclic", k=2, patterns=count) for count in (0, 65537)},
    "a pattern that cannot be inverted": using("cyclic", 4, k=2, patterns=1),
    **{f"rho of {rho!r}": using("folh", g=3, rho=rho) for rho in (0.99, 1e7, "2")},
    "a rho that no split meets": using("folh", g=2, rho=1.01),
    "noise that 64 bits cannot hold": at_epsilon(1e-6, protocol={"name": "olh", "g": 10**9}),
    "text with labels": of_text(SKETCH, labels=["a", "b"]),
    "text with other": of_text(SKETCH, other="a"),
    **{f"text with the protocol {protocol}": of_text(protocol) for protocol in (None, "strings", {"name": "grr"})},
    **{f"a choice with {protocol['name']}": asking(protocol=protocol) for protocol in (SKETCH, HITTERS)},
    **{f"a sketch with no {key}": of_text(changed(SKETCH, {key: LEFT_OUT})) for key in SKETCH},
    **{f"a sketch with {key}": of_text(SKETCH | {key: 16}) for key in ("max_length", "users", "patterns", "epsilon")},
    "a sketch with an alphabet": of_text(SKETCH | {"alphabet": "abc"}),
    **{f"heavy hitters with no {key}": hitters(**{key: LEFT_OUT}) for key in HITTERS},
    **{f"{cells!r} cells": of_text(SKETCH | {"cells": cells, "k": 1}) for cells in (8, 48, 64.5, 2**23, "64", None)},
    **{f"text with k of {k}": hitters(k=k) for k in (0, 1.5, 64, None)},
    **{f"max_length of {length!r}": hitters(max_length=length) for length in (0, 2.5, 129, 1e300, "5", True, None)},
    "too many cells for three rounds": hitters(cells=2**22),
    "too many cells for the most bytes": hitters(max_length=128, cells=2**18),
    **{f"the alphabet {bad!a}": hitters(alphabet=bad) for bad in ("", "aba", "a\ufffd", "a\ud83d", ["a"], 7, None)},
    "an astral character twice in the alphabet": hitters(alphabet="\U0001f600" * 2),
}

ROUNDED_UP = math.log(2 - 1e-7)
"""With the largest g, the sum of the odds and g rounds to that of odds of 2."""

OVER_BUDGET = [
    ("a larger epsilon", 1.0, file()),
    ("a larger epsilon for text", 1.0, hitters()),
    ("larger in the last bit", math.nextafter(2, 0), file()),
    ("larger by rounding", ROUNDED_UP, at_epsilon(ROUNDED_UP, protocol={"name": "olh", "g": 2**31 - 1})),
]

TEXTS = {
    "a sketch": of_text({"name": "strings", "cells": 65536, "k": 7812}),
    "the smallest sketch": of_text({"name": "strings", "cells": 16, "k": 15}, 1e-6),
    "the largest sketch": of_text({"name": "strings", "cells": 2**22, "k": 1}, 100),
    "bytes": hitters(cells=2048, k=244),
    "one round": hitters(max_length=1),
    "the most rounds of bytes": hitters(max_length=128),
    "a to z": hitters(max_length=10, alphabet="abcdefghijklmnopqrstuvwxyz", cells=512),
    "powers that just fit": hitters(max_length=19, alphabet="cab"),
    "one letter": hitters(max_length=40, alphabet="a"),
    "astral letters": hitters(max_length=9, alphabet="\U0001f600a\0\U0001f601\u00eb\U0010ffff"),
    "a letter a round": hitters(max_length=4, alphabet=ideographs(256)),
}

HOPELESS = using("folh", 64, g=32, rho=1)
