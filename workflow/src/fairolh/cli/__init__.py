"""The `fairolh` command. Each command's module adds it to the parser."""

import sys


def tell(message: str) -> None:
    print(message, file=sys.stderr)
