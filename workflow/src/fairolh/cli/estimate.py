"""fairolh estimate"""

import argparse
import csv
import io
from collections import Counter
from pathlib import Path

import numpy as np

from fairolh import checks
from fairolh.arrays import Floats
from fairolh.cli import shared
from fairolh.errors import FairOLHError
from fairolh.files.domain import Domain
from fairolh.files.escaping import for_spreadsheet
from fairolh.files.report_file import Collection, ReportReader
from fairolh.files.text import TextFile
from fairolh.protocols.aggregator import Aggregator
from fairolh.protocols.estimation import ESTIMATORS
from fairolh.protocols.postprocessing import POSTPROCESSINGS, postprocess

ROWS_PER_WRITE = 10_000
REJECTIONS = {
    "bucket_out_of_range": "bucket out of range",
    "seed_out_of_range": "seed out of range",
    "unfair_hash": "hash fails rho",
}


def add_commands(add_command: shared.AddCommand) -> None:
    parser = add_command(
        "estimate",
        help="estimate frequencies from reports",
        description="Writes each value's estimated frequency and its interval as CSV. The files are streamed.",
        epilog="example: fairolh estimate monday.csv tuesday.csv --postprocess simplex --plot jobs.png",
    )
    parser.add_argument("files", nargs="+", metavar="REPORTS.csv", help="report files, or - for standard input")
    parser.add_argument(
        "--postprocess",
        choices=POSTPROCESSINGS,
        default="raw",
        help="clip negative estimates, also normalize the sum, or project onto the simplex (default: raw)",
    )
    parser.add_argument(
        "--estimator", choices=ESTIMATORS, default="unbiased", help="the paper's is biased unless for OLH"
    )
    parser.add_argument("--confidence", type=float, default=0.95, metavar="C", help="of the intervals (default: 0.95)")
    parser.add_argument("--no-verify", action="store_true", help="also count reports whose hash fails rho")
    parser.add_argument("--plot", metavar="FILE", help="also draw the estimates, as .png, .pdf or .svg")
    shared.add_collection_options(
        parser, "Needed for a plain seed,bucket CSV. A report file must agree with any given.", False
    )
    shared.add_file_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_paths([*arguments.files, arguments.domain], [arguments.output, arguments.plot])
    checks.real_number("--confidence", arguments.confidence, 0.01, 0.999999)
    if arguments.plot:
        checks.one_of("The ending of --plot", Path(arguments.plot).suffix.lower(), (".png", ".pdf", ".svg"))
    domain, aggregator = _aggregate(arguments)
    estimate = aggregator.estimate(arguments.estimator)
    frequencies = postprocess(estimate.frequencies, arguments.postprocess)
    low, high = estimate.interval(arguments.confidence)
    if arguments.postprocess != "raw":
        # The raw interval stays valid when cut to [0, 1], and when stretched to reach the adjusted estimate.
        low, high = np.minimum(low.clip(0, 1), frequencies), np.maximum(high.clip(0, 1), frequencies)
    if arguments.plot:
        from fairolh.figures.estimates import plot_estimates

        plot_estimates(domain.label, frequencies, low, high, arguments.plot)
    _write(arguments.output, domain, np.column_stack([frequencies, low, high]))


def _aggregate(arguments: argparse.Namespace) -> tuple[Domain, Aggregator]:
    given = shared.chosen_domain(arguments)
    plain = shared.chosen_collection(arguments, given) if given and arguments.epsilon is not None else None
    aggregator: Aggregator | None = None
    rejected: Counter[str] = Counter()
    notices = []
    with shared.progress("Counting", "reports") as bar:
        for path in arguments.files:
            reader = ReportReader(TextFile(path, arguments.encoding, arguments.sheet), plain)
            for collection, reports in reader:
                if aggregator is None:
                    _check_options(arguments, given, reader.file.name, collection)
                    first_name, first = reader.file.name, collection
                    aggregator = Aggregator(collection.protocol, verify=not arguments.no_verify)
                elif collection != first:
                    raise _mixture(first_name, first, reader.file.name, collection)
                aggregator.add(reports)
                bar.update(len(reports))
            rejected += reader.unreadable
            notices += reader.notices
    assert aggregator  # A reader yields at least once, or raises.
    rejected += Counter({REJECTIONS[reason]: count for reason, count in aggregator.rejected.items()})
    for notice in notices:
        shared.tell(f"Warning: {notice}")
    if not aggregator.accepted and "not two whole numbers" in rejected:
        raise FairOLHError(
            "No row is a report. Seeds and buckets must be plain digits, without separators or exponents. "
            "A spreadsheet rounds long seeds, so use the file as it was first written."
        )
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in rejected.items())
    shared.tell(
        f"Counted {aggregator.accepted:,} reports and rejected {rejected.total():,}{f' ({reasons})' * bool(reasons)}."
    )
    return given if given and given.labels else first.domain, aggregator


def _check_options(arguments: argparse.Namespace, domain: Domain | None, name: str, collection: Collection) -> None:
    protocol = collection.protocol
    given = {"epsilon": arguments.epsilon, "domain_size": domain and domain.size, **shared.chosen_parameters(arguments)}
    differs = any(value not in (None, getattr(protocol, key, None)) for key, value in given.items())
    if differs or shared.chosen_protocol(arguments) not in (None, type(protocol)):
        raise FairOLHError(f"{name} was made with {protocol}, which the options contradict. Leave them out.")
    if domain and domain.labels and collection.domain.labels not in (None, domain.labels):
        raise FairOLHError(f"{name} has other labels, or another order, than {arguments.domain}. Leave out --domain.")


def _mixture(first_name: str, first: Collection, name: str, other: Collection) -> FairOLHError:
    if first.protocol == other.protocol:
        difference = f"{name} has other labels, or another order, than {first_name}"
    else:
        difference = f"{first_name} was made with {first.protocol}, but {name} with {other.protocol}"
    return FairOLHError(f"Reports with different parameters cannot be mixed: {difference}. Estimate them separately.")


def _write(path: str, domain: Domain, table: Floats) -> None:
    with shared.open_output(path) as stream:
        stream.write(b"value,frequency,ci_low,ci_high\n")
        for start in range(0, len(table), ROWS_PER_WRITE):
            text = io.StringIO()
            rows = enumerate(table[start : start + ROWS_PER_WRITE].tolist(), start)
            cells = ([for_spreadsheet(domain.label(value)), *numbers] for value, numbers in rows)
            csv.writer(text, lineterminator="\n").writerows(cells)
            stream.write(text.getvalue().encode())
