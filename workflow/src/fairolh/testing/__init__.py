"""One conformance check that every built-in protocol passes, and that you can run on yours."""

from collections.abc import Callable, Iterable

from fairolh import checks
from fairolh.errors import FairOLHError
from fairolh.plugins import describe_fault
from fairolh.protocols.protocol import Protocol
from fairolh.randomness import Randomness
from fairolh.testing import accuracy, interface, privacy

__all__ = ["ProtocolCheckError", "check_protocol"]

Check = Callable[[Protocol, int, Randomness], Iterable[str]]
CHECKS: dict[str, Check] = {
    "interface": interface.faults,
    "privacy": privacy.guarantee_faults,
    "form": privacy.form_faults,
    "unbiasedness": accuracy.bias_faults,
    "interval coverage": accuracy.coverage_faults,
}


class ProtocolCheckError(FairOLHError, AssertionError):
    """`failures` has the first fault that each failed check found, by the check's name."""

    def __init__(self, protocol: Protocol, failures: dict[str, str]) -> None:
        self.failures = failures
        lines = "".join(f"\n  {name}: {fault}" for name, fault in failures.items())
        super().__init__(f"{type(protocol).__name__} fails {len(failures)} of {len(CHECKS)} checks:{lines}")


def check_protocol(protocol: Protocol, *, users: int = 200_000, rng: int = 0) -> None:
    """Tests the privacy guarantee, unbiasedness and interval coverage on simulated users.

    A sound protocol fails by chance less than once in ten thousand calls. Passing is evidence, not proof: a fault too
    small to show in `users` reports goes unseen. Time grows with the domain, so check on up to about 100 values.

    Raises:
        ProtocolCheckError: It says what failed.
    """
    if not isinstance(protocol, Protocol):
        raise FairOLHError(f"Give an instance of a subclass of fairolh.Protocol, not {protocol!r}.")
    checks.whole_number("users", users, 20_000, 10**9)
    failures = {}
    for name, check in CHECKS.items():
        try:
            fault = next(iter(check(protocol, users, Randomness.named(rng, name))), None)
        except Exception as error:  # The code under test may raise anything.
            fault = f"it raised {describe_fault(error)}"
        if fault:
            failures[name] = fault
        if "interface" in failures:
            break  # The other checks would only repeat the fault.
    if failures:
        raise ProtocolCheckError(protocol, failures)
