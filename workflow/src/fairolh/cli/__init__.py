"""The `fairolh` command. Each command's module adds it to the parser."""

import sys

from fairolh.escaping import for_terminal


def tell(message: str) -> None:
    """A message may quote a file, so nothing in it but a line break is left for the terminal to obey."""
    print("\n".join(map(for_terminal, message.split("\n"))), file=sys.stderr)
