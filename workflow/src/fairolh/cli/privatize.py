"""fairolh privatize"""

import argparse
from collections import Counter
from itertools import count
from pathlib import Path

import numpy as np

from fairolh.advice import one_line_advice
from fairolh.cli import shared, tell
from fairolh.cli.bar import Bar
from fairolh.cli.numbers import whole
from fairolh.errors import FairOLHError
from fairolh.exchange.domain import Domain, ValueLookup
from fairolh.exchange.output import csv_output
from fairolh.exchange.report_file import write_header, write_rows
from fairolh.exchange.report_reader import holds_reports
from fairolh.protocols.olh import OLH
from fairolh.randomness import Randomness
from fairolh.reading.tabular import describe_dropped, read_coded
from fairolh.reading.text import TextFile, check_delimiter

USERS_PER_BATCH = 1 << 14
"""Seeded reports depend on it."""


def add_commands(add_command: shared.AddCommand) -> None:
    parser = add_command(
        "privatize",
        help="turn users' values into private reports",
        description="Writes one private report per row of FILE, in the same order. Rows with no value are dropped.",
        epilog="example: fairolh privatize people.csv --column job --domain jobs.txt --epsilon 2 -o reports.csv",
    )
    parser.add_argument(
        "file", metavar="FILE", help="text, JSON Lines, xlsx or Parquet, also in gzip or zip; - for standard input"
    )
    parser.add_argument("--column", metavar="NAME", help="the column to read (default: one value a line, no header)")
    parser.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether there is a header row; with none, --column is a position from 1 (default: found, or an error)",
    )
    parser.add_argument("--delimiter", metavar="C", help="what stands between cells (default: found)")
    parser.add_argument(
        "--missing", action="extend", nargs="+", default=[], metavar="TEXT", help="cells that mean no value, such as ?"
    )
    shared.add_collection_options(
        parser, "The domain is public and fixed beforehand: taken from the data, it would leak.", True
    )
    parser.add_argument("--seed", type=whole, metavar="S", help="repeatable randomness, for tests: it voids privacy")
    parser.add_argument("--threads", type=whole, default=1, metavar="N", help="threads for hashing (default: 1)")
    shared.add_file_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_paths([arguments.file, arguments.domain], [arguments.output])
    domain = shared.chosen_domain(arguments)
    assert domain
    name = arguments.column if arguments.header is not False else None
    if domain.labels and name and domain.labels[0].casefold() == name.strip().casefold():
        raise FairOLHError(
            f"{arguments.domain} starts with the column's name, so that line seems to be a header. "
            "Remove it or, if it is a label, move it down."
        )
    collection = shared.chosen_collection(arguments, domain, arguments.threads)
    if arguments.seed is not None:
        if arguments.seed < 0:
            raise FairOLHError(f"--seed must be 0 or more, not {arguments.seed}.")
        tell("Warning: with --seed these reports are not private. Whoever guesses the seed can undo the noise.")
    protocol, randomness = collection.protocol, Randomness.of(arguments.seed)
    dropped: Counter[str] = Counter()
    # Every row is checked before the first report is written.
    values = _read(arguments, domain, dropped)
    seeds_each = 1 + protocol.rough_draws * protocol.checks_seeds
    with csv_output(arguments.output) as stream, Bar("Privatizing", "users", len(values)) as bar:
        write_header(stream, collection, len(values), seeded=arguments.seed is not None)
        for start in range(0, len(values), USERS_PER_BATCH):
            batch = values[start : start + USERS_PER_BATCH]
            with bar.hashing(len(batch), seeds_each):
                write_rows(stream, protocol.privatize(batch, randomness))
        kept = _keep_earlier_reports(arguments.output)
    left_out = f"; {describe_dropped(dropped)}" if dropped else ""
    tell(f"{kept}Wrote {len(values):,} reports for {protocol}{left_out}.")
    if shared.chosen_protocol(arguments) is None and isinstance(protocol, OLH):
        tell(one_line_advice(protocol))


def _read(arguments: argparse.Namespace, domain: Domain, dropped: Counter[str]) -> np.ndarray:
    lookup = ValueLookup(domain)
    delimiter = arguments.delimiter and check_delimiter(arguments.delimiter)
    expected = {*lookup.values, *arguments.missing} if arguments.missing else lookup.values
    file = TextFile(arguments.file, arguments.encoding, arguments.sheet, arguments.header, delimiter, expected)
    batches = []
    with Bar("Reading", "rows") as bar:
        for labels, lines, codes in read_coded(file, arguments.column, dropped, arguments.missing):
            values = []
            for label, line in zip(labels, lines, strict=True):
                try:
                    values.append(lookup(label))
                except FairOLHError as error:
                    raise file.error(line, str(error)) from None
            batches.append(np.array(values, np.min_scalar_type(domain.size)).take(codes))
            bar.advance(len(codes))
    if not sum(map(len, batches)):
        raise FairOLHError(f"{file.name} has no values to privatize. Check the file and --column.")
    return np.concatenate(batches)


def _keep_earlier_reports(output: str) -> str:
    """Collecting them again would spend privacy. Returns what to tell the user."""
    if output == "-" or not holds_reports(output):
        return ""
    path = Path(output).resolve()
    names = (path.with_name(f"{path.name}.replaced-{number}") for number in count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    return f"Note: the reports that {output} held are now in {kept.name}.\n"
