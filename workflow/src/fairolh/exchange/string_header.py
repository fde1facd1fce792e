"""A string protocol's settings, as the fields of a report file's header."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from fairolh.strings.base import StringProtocol
from fairolh.strings.described import string_protocol
from fairolh.strings.heavy_hitters import HeavyHitters


def fields_of(strings: StringProtocol) -> dict[str, Any]:
    """Readers trim a line and compose its accents, so the alphabet is kept to plain ASCII."""
    fields = {"protocol": strings.name, **{key: value for key, value in strings.settings.items() if value is not None}}
    if isinstance(strings, HeavyHitters):
        fields["symbols"] = strings.spelling.size
    if "alphabet" in fields:
        fields["alphabet"] = quote(fields["alphabet"], safe="")
    return fields


def strings_in(fields: Mapping[str, str]) -> StringProtocol:
    """Raises KeyError or ValueError. `symbols` shows an alphabet that was lost or cut."""
    description: dict[str, Any] = {"name": fields["protocol"], "cells": int(fields["cells"]), "k": int(fields["k"])}
    if fields["protocol"] != HeavyHitters.name:
        return string_protocol(description, float(fields["epsilon"]))
    description["max_length"] = int(fields["max_length"])
    if "alphabet" in fields:
        description["alphabet"] = unquote(fields["alphabet"], errors="strict")
    hitters = string_protocol(description, float(fields["epsilon"]))
    if hitters.spelling.size != int(fields["symbols"]):
        raise ValueError(f"its alphabet does not give {int(fields['symbols']):,} symbols")
    return hitters
