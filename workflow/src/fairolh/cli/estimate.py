"""fairolh estimate"""

import argparse
from collections import Counter, defaultdict

import numpy as np

from fairolh import checks
from fairolh.cli import shared, tell
from fairolh.cli.bar import Bar
from fairolh.cli.numbers import real
from fairolh.cli.screening import tell_verdict
from fairolh.defences.screening import FALSE_ALARMS, Screen, Screening, check_rate
from fairolh.errors import FairOLHError
from fairolh.exchange.collection import Collection, with_intervals
from fairolh.exchange.domain import Domain
from fairolh.exchange.estimates_file import write_estimates
from fairolh.exchange.report_reader import holds_reports
from fairolh.exchange.report_stream import ReportStream
from fairolh.longitudinal.pooling import Pool
from fairolh.progress import listening
from fairolh.protocols.aggregator import Aggregator
from fairolh.protocols.estimation import ESTIMATORS, Estimate
from fairolh.protocols.plausibility import looks_like_noise
from fairolh.protocols.postprocessing import ALL_POSTPROCESSINGS, postprocess
from fairolh.protocols.reports import Reports
from fairolh.reading.text import TextFile

REJECTIONS = {
    "bucket_out_of_range": "bucket out of range",
    "seed_out_of_range": "seed out of range",
    "unfair_hash": "hash fails rho",
    "malformed": "that no honest client sends",
}


def add_commands(add_command: shared.AddCommand) -> None:
    parser = add_command(
        "estimate",
        help="estimate frequencies from reports",
        description="Writes each value's estimated frequency and its interval as CSV, or as gzip or xlsx if the "
        "output's name says so. The files are streamed, but for LOLOHA's.",
        epilog="example: fairolh estimate monday.csv tuesday.csv --postprocess simplex --plot jobs.png",
    )
    parser.add_argument("files", nargs="+", metavar="REPORTS.csv", help="report files, or - for standard input")
    parser.add_argument(
        "--postprocess",
        choices=ALL_POSTPROCESSINGS,
        default="raw",
        help="clip negative estimates, also normalize the sum, project onto the simplex, or give each value its "
        "posterior mean under a fitted prior (default: raw)",
    )
    parser.add_argument(
        "--estimator", choices=ESTIMATORS, default="unbiased", help="the paper's is biased unless for OLH"
    )
    parser.add_argument("--confidence", type=real, default=0.95, metavar="C", help="of the intervals (default: 0.95)")
    parser.add_argument("--no-verify", action="store_true", help="also count reports whose hash fails rho")
    parser.add_argument("--allow-copies", action="store_true", help="count reports twice if they are given twice")
    parser.add_argument(
        "--screen", action="store_true", help="look for poison, name its targets, and estimate without the odd reports"
    )
    parser.add_argument(
        "--false-alarms", type=real, metavar="RATE", help=f"the most that --screen may raise (default: {FALSE_ALARMS})"
    )
    counts = parser.add_mutually_exclusive_group()
    counts.add_argument(
        "--count-column",
        metavar="NAME",
        help="the column that says how many reports a row stands for (default: one called count, n or the like)",
    )
    counts.add_argument("--no-counts", action="store_true", help="each row is one report, whatever its columns are")
    shared.add_plot_option(parser, "the estimates")
    shared.add_collection_options(
        parser, "Needed for a plain seed,bucket or seed,bits table. A report file must agree with any given.", False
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
    _check_screen(arguments)
    domain, estimate, screening = _estimate(arguments)
    columns = with_intervals(estimate, arguments.postprocess, arguments.confidence)
    if arguments.plot:
        from fairolh.cli.estimate_plot import Unscreened, plot_estimates

        unscreened = None
        if screening:
            unscreened = Unscreened(postprocess(screening.plain, arguments.postprocess), screening.suspects)
        plot_estimates(domain.label, *columns, arguments.plot, unscreened)
    with Bar("Writing", "values", domain.size) as bar:
        write_estimates(arguments.output, domain, np.column_stack(columns), bar.advance)


def _check_screen(arguments: argparse.Namespace) -> None:
    if arguments.false_alarms is None:
        arguments.false_alarms = FALSE_ALARMS
    elif not arguments.screen:
        raise FairOLHError("--false-alarms is a setting of the screen. Give --screen too.")
    check_rate("--false-alarms", arguments.false_alarms)
    if arguments.screen and arguments.estimator != "unbiased":
        raise FairOLHError("--screen needs the unbiased estimator. Leave out --estimator.")


def _estimate(arguments: argparse.Namespace) -> tuple[Domain, Estimate, Screening | None]:
    given = shared.chosen_domain(arguments)
    plain = shared.chosen_collection(arguments, given) if given and arguments.epsilon is not None else None
    files = [TextFile(path, arguments.encoding, arguments.sheet) for path in arguments.files]
    count_column = not arguments.no_counts if arguments.count_column is None else arguments.count_column
    stream = ReportStream(files, plain, arguments.allow_copies, count_column)
    server = _count(arguments, given, stream)
    notices = stream.notices + (server.notices if isinstance(server, Pool) else [])
    for notice in filter(None, [*notices, stream.not_private]):
        tell(f"Warning: {notice}")
    if not server.accepted:
        _tell_counts(stream, server)
    if isinstance(server, Pool):
        estimate, fault = server.estimate, server.fault
    else:
        estimate, fault = server.estimate_and_fault(arguments.estimator)
    collection, screening = stream.collection, None
    if isinstance(server, Screen):
        with Bar("Screening", "simulated reports") as bar, listening(bar.advance):
            screening = server.result(false_alarms=arguments.false_alarms)
    if fault:
        cause = "Check --epsilon, --protocol and the domain" if plain else "Check how they were made"
        tell(f"Warning: these reports cannot be honest users' of {collection.description}: {fault}. {cause}.")
    elif plain and isinstance(server, Aggregator):
        unbiased = estimate if arguments.estimator == "unbiased" else server.estimate_and_fault()[0]
        if looks_like_noise(collection.protocol, unbiased):
            tell("Warning: all values come out equally common, as they would if --protocol were wrong. Check it.")
    _tell_counts(stream, server)
    domain = given if given and given.labels else collection.domain
    if screening:
        tell_verdict(screening, domain)
    return domain, screening.estimate if screening else estimate, screening


def _count(arguments: argparse.Namespace, given: Domain | None, stream: ReportStream) -> Aggregator | Pool:
    """Reports are streamed, but for LOLOHA's: those of one user must be found in all files."""
    aggregator: Aggregator | None = None
    batches_by_day: defaultdict[int, list[Reports]] = defaultdict(list)
    with Bar("Counting", "reports") as bar:
        for reports in stream:
            if aggregator is None:
                _check_options(arguments, given, stream.readers[0].file.name, stream.collection)
                kind = Screen if arguments.screen else Aggregator
                aggregator = kind(stream.collection.protocol, verify=not arguments.no_verify)
                aggregator.protocol.check_estimator(arguments.estimator)
            bar.set_total(stream.expected_total())
            if stream.collection.loloha:
                batches_by_day[len(stream.parts)].append(reports)
                bar.advance(len(reports))
            else:
                with bar.hashing(len(reports), 1 + aggregator.verify):
                    aggregator.add(reports)
    assert aggregator  # A reader yields at least once, or raises.
    if loloha := stream.collection.loloha:
        return Pool(loloha, map(Reports.joined, batches_by_day.values()), verify=not arguments.no_verify)
    return aggregator


def _tell_counts(stream: ReportStream, server: Aggregator | Pool) -> None:
    for reader in stream.readers:
        if account := reader.account.describe():
            tell(account)
    rejected = stream.unreadable + Counter({REJECTIONS[reason]: count for reason, count in server.rejected.items()})
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in rejected.items())
    users = f" of {server.users:,} LOLOHA users" if isinstance(server, Pool) else ""
    why = f" ({reasons})" if reasons else ""
    tell(f"Counted {server.accepted:,} reports{users} and rejected {rejected.total():,}{why}.")


def _check_options(arguments: argparse.Namespace, domain: Domain | None, name: str, collection: Collection) -> None:
    protocol = collection.protocol
    given = {"epsilon": arguments.epsilon, "domain_size": domain and domain.size, **shared.chosen_parameters(arguments)}
    differs = any(value not in (None, getattr(protocol, key, None)) for key, value in given.items())
    if differs or shared.chosen_protocol(arguments) not in (None, type(protocol)):
        raise FairOLHError(f"{name} was made with {protocol}, which the options contradict. Leave them out.")
    if collection.loloha and (arguments.estimator != "unbiased" or arguments.allow_copies):
        raise FairOLHError(f"{name} holds LOLOHA's reports, which take no --estimator or --allow-copies. Leave it out.")
    if collection.loloha and arguments.screen:
        raise FairOLHError(
            f"{name} holds LOLOHA's reports, whose users repeat, and that would raise the alarm. Leave out --screen."
        )
    if domain and domain.labels and collection.domain.labels not in (None, domain.labels):
        raise FairOLHError(f"{name} has other labels, or another order, than {arguments.domain}. Leave out --domain.")
