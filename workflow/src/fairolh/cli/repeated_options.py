"""Options that are given twice with different values, of which argparse would silently keep the last."""

import argparse
from typing import Any

from fairolh.cli import tell


class Last(argparse.Action):
    """Keeps the last value, so that a script can override its own defaults, and says so."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("given_options", set())
        if self.dest in given and getattr(namespace, self.dest) != values:
            self.repeated(parser, flag or self.dest, values)
        given.add(self.dest)
        setattr(namespace, self.dest, values)

    def repeated(self, parser: argparse.ArgumentParser, flag: str, values: Any) -> None:
        shown = " ".join(map(str, values)) if isinstance(values, list) else values
        tell(f"Note: {flag} is given twice, and only the last is used: {shown}.")


class OnlyOnce(Last):
    """For an option whose values a user could expect to add up."""

    def repeated(self, parser: argparse.ArgumentParser, flag: str, values: Any) -> None:
        parser.error(f"{flag} is given twice, and a run takes one. Give it once.")


class Switch(argparse.BooleanOptionalAction):
    """--name or --no-name, with no default."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        earlier = getattr(namespace, self.dest)
        super().__call__(parser, namespace, values, flag)
        if earlier not in (None, getattr(namespace, self.dest)):
            tell(f"Note: {' and '.join(self.option_strings)} are both given, and only the last is used: {flag}.")


class Parser(argparse.ArgumentParser):
    """Its commands' parsers are of this class too."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, Last)
