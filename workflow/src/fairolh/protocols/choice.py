"""Finds the built-in protocols, and builds one from the name that tables and report files use for it."""

from functools import cache

from fairolh import checks
from fairolh.plugins import classes_in_package
from fairolh.protocols.protocol import Protocol, build_protocol

LATER_PROTOCOLS = {
    "oue": "oue.OUE",
    "sue": "sue.SUE",
    "ss": "subsets.SubsetSelection",
    "cms": "sketch.CountMeanSketch",
    "hr": "hadamard.HadamardResponse",
    "pgr": "projective.PGR",
}
"""Names that a release left free, so that users may have taken them. Theirs win."""


@cache
def later_protocols() -> dict[str, type[Protocol]]:
    """Ours of those names, whether or not a user's has taken its place."""
    found = {f"{kind.__module__}.{kind.__name__}": kind for kind in classes_in_package("fairolh.protocols", Protocol)}
    places = {name: f"fairolh.protocols.{place}" for name, place in LATER_PROTOCOLS.items()}
    return {name: found[place] for name, place in places.items() if place in found}


@cache
def built_in_protocols() -> dict[str, type[Protocol]]:
    """Every class in this package that has a name of its own, those in a file that a user put there included."""
    found = [kind for kind in classes_in_package("fairolh.protocols", Protocol) if "name" in vars(kind)]
    ours_first = sorted(found, key=lambda kind: kind not in later_protocols().values())
    return {kind.name: kind for kind in found} | {kind.name: kind for kind in ours_first}


PROTOCOL_NAMES = tuple(built_in_protocols())


def protocol_named(name: str) -> type[Protocol]:
    return built_in_protocols()[checks.one_of("protocol", name, PROTOCOL_NAMES)]


def protocol_for_threshold(rho: float | None) -> type[Protocol]:
    """What an entry of a config's `rhos` means. None is the paper's baseline."""
    return next(kind for kind in built_in_protocols().values() if kind.stands_for(rho))


def make_protocol(
    name: str,
    epsilon: float,
    domain_size: int,
    rho: float | None = None,
    g: int | None = None,
    threads: int = 1,
    **others: float | None,
) -> Protocol:
    return build_protocol(protocol_named(name), epsilon, domain_size, {"rho": rho, "g": g, **others}, threads)
