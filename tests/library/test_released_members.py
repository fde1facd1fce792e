"""The members and the pickles of commit 1c85da1 still work, and so does a subclass that overrides a member."""

import json
import pickle

import numpy as np
import pytest

from checkout import ROOT
from fairolh import OLH, Aggregator, Cohort
from fairolh.attacks.distortion import distort_with_assigned_seeds
from fairolh.attacks.mga import poison_from_pool, poison_with_any_hash, poison_with_assigned_seeds
from released.write_objects import VALUES, Own, answers, built_in, objects, plain

RELEASED = ROOT / "tests/released"
MEMBERS = json.loads((RELEASED / "members.json").read_text())
USES = {
    "any_seeds": lambda protocol: poison_with_any_hash(protocol, 2, kappa=2, rng=1),
    "assigned_seeds": lambda protocol: protocol.privatize([1], seeds=[1]),
    "assigned_seed": lambda protocol: protocol.privatize_one(1, seed=1),
    "draw_seed": lambda protocol: protocol.privatize_one(1),
    "respond_one": lambda protocol: protocol.privatize_one(1),
    "checked_seeds": lambda protocol: protocol.exposure([1], [1]),
    "supports_in_blocks": lambda protocol: Own.exposure(protocol, [1], [1]),
    "targets_supported": lambda protocol: poison_from_pool(protocol, [1], [1], 2, rng=1),
    "best_buckets": lambda protocol: poison_with_assigned_seeds(protocol, [1], [2]),
    "heaviest_buckets": lambda protocol: distort_with_assigned_seeds(protocol, [1], 10, rng=1),
    "support_counts": lambda protocol: Aggregator(protocol).support,
    "check_reports": lambda protocol: protocol.estimate([(1, 1)]),
}
OF_BOTH_SERVERS = ["empty_tally", "add_to_tally", "frequencies", "check_estimator", "predict", "misfit"]


def assert_as_released(protocol):
    found, released = answers(protocol), dict(MEMBERS[protocol.name])
    if protocol.name == "cyclic":  # That release's intervals were too narrow: they ignored the shares' own noise.
        assert np.all(np.array(found.pop("estimate_noise")[:2]) > released.pop("estimate_noise")[:2])
    assert found == released


@pytest.mark.parametrize("protocol", [*built_in(), Own()], ids=lambda protocol: protocol.name)
def test_every_member_gives_what_it_gave(protocol):
    assert_as_released(protocol)


def overriding(base, member):
    """A protocol whose own version of the member goes through `super()`, and a list of the calls to it."""
    calls = []

    def override(self, *arguments):
        calls.append(arguments)
        return getattr(super(kind, self), member)(*arguments)

    kind = type("Overriding", (base,), {member: override})
    return kind(epsilon=1, domain_size=6), calls


@pytest.mark.parametrize("base", [Own, OLH])
@pytest.mark.parametrize("member", USES)
def test_an_override_is_used(base, member):
    protocol, calls = overriding(base, member)
    USES[member](protocol)
    assert calls


@pytest.mark.parametrize("base", [Own, OLH])
@pytest.mark.parametrize("member", [*OF_BOTH_SERVERS, "estimate_noise"])
def test_an_override_is_used_by_the_servers(base, member):
    protocol, calls = overriding(base, member)
    reports = protocol.privatize(VALUES, 1)
    Aggregator(protocol).add(reports).estimate()
    assert calls
    if member in OF_BOTH_SERVERS:
        calls.clear()
        protocol.estimate(reports)
        assert calls


@pytest.fixture
def old():
    return pickle.loads((RELEASED / "objects.pickle").read_bytes())


def test_pickled_protocols_and_reports(old):
    new = objects()
    assert old["protocols"] == new["protocols"]
    assert old["reports"] == new["reports"]
    for protocol in old["protocols"]:
        assert_as_released(protocol)


def test_pickled_aggregators_and_estimates(old):
    for aggregator, estimate, reports in zip(old["aggregators"], old["estimates"], old["reports"], strict=True):
        fresh = Aggregator(aggregator.protocol).add(reports)
        assert plain(aggregator.estimate()) == plain(estimate) == plain(fresh.estimate())
        if aggregator.protocol.name != "cyclic":
            assert np.allclose(estimate.interval(), fresh.estimate().interval())
        assert aggregator.merge(fresh).add(reports).accepted == 180


def test_a_pickled_collection_and_loloha(old):
    new = objects()
    assert old["collection"] == new["collection"]
    assert old["collection"].estimate(old["reports"][0]).equals(new["collection"].estimate(new["reports"][0]))
    days = [Cohort(each["loloha"], len(VALUES), rng=1).report(VALUES) for each in (old, new)]
    assert days[0] == days[1]
    assert plain(old["loloha"].pooled(days[:1])) == plain(new["loloha"].pooled(days[:1]))
