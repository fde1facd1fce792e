"""fairolh estimate"""

import argparse
from collections import Counter

import numpy as np

from fairolh import checks
from fairolh.cli import shared, tell
from fairolh.cli.bar import Bar
from fairolh.cli.numbers import real
from fairolh.collection import Collection, with_intervals
from fairolh.errors import FairOLHError
from fairolh.files.domain import Domain
from fairolh.files.estimates_file import write_estimates
from fairolh.files.report_reader import holds_reports
from fairolh.files.report_stream import ReportStream
from fairolh.files.text import TextFile
from fairolh.protocols.aggregator import Aggregator
from fairolh.protocols.estimation import ESTIMATORS
from fairolh.protocols.plausibility import implausibility, looks_like_noise
from fairolh.protocols.postprocessing import POSTPROCESSINGS

REJECTIONS = {
    "bucket_out_of_range": "bucket out of range",
    "seed_out_of_range": "seed out of range",
    "unfair_hash": "hash fails rho",
}


def add_commands(add_command: shared.AddCommand) -> None:
    parser = add_command(
        "estimate",
        help="estimate frequencies from reports",
        description="Writes each value's estimated frequency and its interval as CSV, or as gzip or xlsx if the "
        "output's name says so. The files are streamed.",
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
    parser.add_argument("--confidence", type=real, default=0.95, metavar="C", help="of the intervals (default: 0.95)")
    parser.add_argument("--no-verify", action="store_true", help="also count reports whose hash fails rho")
    parser.add_argument("--allow-copies", action="store_true", help="count reports twice if they are given twice")
    shared.add_plot_option(parser, "the estimates")
    shared.add_collection_options(
        parser, "Needed for a plain seed,bucket CSV. A report file must agree with any given.", False
    )
    shared.add_file_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_paths([*arguments.files, arguments.domain], [arguments.output, arguments.plot])
    for output in (arguments.output, arguments.plot):
        if output not in (None, "-") and holds_reports(output):
            cure = "Write the estimates to another file. To count its reports, list it without -o."
            raise FairOLHError(f"{output} seems to hold reports, which cannot be made again. {cure}")
    checks.real_number("--confidence", arguments.confidence, 0.01, 0.999999)
    shared.check_plot(arguments.plot)
    domain, aggregator = _aggregate(arguments)
    columns = with_intervals(aggregator.estimate(arguments.estimator), arguments.postprocess, arguments.confidence)
    if arguments.plot:
        from fairolh.figures.estimates import plot_estimates

        plot_estimates(domain.label, *columns, arguments.plot)
    with Bar("Writing", "values", domain.size) as bar:
        write_estimates(arguments.output, domain, np.column_stack(columns), bar.advance)


def _aggregate(arguments: argparse.Namespace) -> tuple[Domain, Aggregator]:
    given = shared.chosen_domain(arguments)
    plain = shared.chosen_collection(arguments, given) if given and arguments.epsilon is not None else None
    files = [TextFile(path, arguments.encoding, arguments.sheet) for path in arguments.files]
    stream = ReportStream(files, plain, arguments.allow_copies)
    aggregator: Aggregator | None = None
    highest_bucket = 0
    with Bar("Counting", "reports") as bar:
        for reports in stream:
            if aggregator is None:
                _check_options(arguments, given, files[0].name, stream.collection)
                aggregator = Aggregator(stream.collection.protocol, verify=not arguments.no_verify)
                aggregator.protocol.check_estimator(arguments.estimator)
            bar.set_total(stream.expected_total())
            with bar.hashing(len(reports), 1 + aggregator.verify):
                aggregator.add(reports)
            highest_bucket = max(highest_bucket, int(reports.buckets.max(initial=0)))
    assert aggregator  # A reader yields at least once, or raises.
    for notice in stream.notices:
        tell(f"Warning: {notice}")
    if aggregator.accepted and (fault := implausibility(aggregator, highest_bucket)):
        cause = "Check --epsilon, --protocol and the domain" if plain else "Check how they were made"
        tell(f"Warning: these reports cannot be honest users' of {aggregator.protocol}: {fault}. {cause}.")
    elif plain and aggregator.accepted and looks_like_noise(aggregator):
        tell("Warning: all values come out equally common, as they would if --protocol were wrong. Check it.")
    rejected = stream.unreadable + Counter({REJECTIONS[reason]: count for reason, count in aggregator.rejected.items()})
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in rejected.items())
    tell(f"Counted {aggregator.accepted:,} reports and rejected {rejected.total():,}{f' ({reasons})' * bool(reasons)}.")
    return given if given and given.labels else stream.collection.domain, aggregator


def _check_options(arguments: argparse.Namespace, domain: Domain | None, name: str, collection: Collection) -> None:
    protocol = collection.protocol
    given = {"epsilon": arguments.epsilon, "domain_size": domain and domain.size, **shared.chosen_parameters(arguments)}
    differs = any(value not in (None, getattr(protocol, key, None)) for key, value in given.items())
    if differs or shared.chosen_protocol(arguments) not in (None, type(protocol)):
        raise FairOLHError(f"{name} was made with {protocol}, which the options contradict. Leave them out.")
    if domain and domain.labels and collection.domain.labels not in (None, domain.labels):
        raise FairOLHError(f"{name} has other labels, or another order, than {arguments.domain}. Leave out --domain.")
