"""fairolh advise"""

import argparse
import json
import textwrap
from dataclasses import asdict

from fairolh.advice import Option, compare, recommend, uselessness
from fairolh.cli import shared
from fairolh.cli.numbers import real, whole
from fairolh.protocols.choice import protocol_named

COLUMNS = {
    "P_min": ("p_min", ","),
    "P_avg": ("p_avg", ",.2f"),
    "P_max": ("p_max", ","),
    "ASR gap": ("asr_gap", ".3g"),
    "L1 error": ("expected_l1_error", ".4g"),
    "draws/user": ("draws_per_user", ",.2f"),
    "bits": ("report_bits", "d"),
    "server steps": ("server_steps", ".1e"),
    "simulated": ("simulated_users", ","),
}
LEGEND = (
    "P is the number of values that share a user's bucket or pattern. The ASR gap is between the tenths of users with "
    "the smallest and the largest P. It, P_min and P_max are measured on the simulated users, where there are any; "
    "more would widen the extremes. The error is that expected of the unbiased estimate, summed over a uniform domain."
)


def add_commands(add_command: shared.AddCommand) -> None:
    parser = add_command(
        "advise",
        help="choose a protocol",
        description="Compares the protocols' fairness, error and cost for a planned collection, and recommends one.",
        epilog="example: fairolh advise --domain-size 100 --epsilon 2 --users 400000",
    )
    parser.add_argument("--domain-size", type=whole, required=True, metavar="D", help="the number of possible values")
    parser.add_argument("--epsilon", type=real, required=True, metavar="E", help="the privacy budget")
    parser.add_argument("--users", type=whole, required=True, metavar="N", help="the number of users")
    parser.add_argument(
        "--rho", type=real, nargs="+", default=[], metavar="R", help="thresholds (default: 1.01 to 1.05)"
    )
    shared.add_bucket_option(parser.add_argument)
    shared.add_plot_option(parser, "the comparison")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_paths([], [arguments.plot])
    shared.check_plot(arguments.plot)
    options = compare(arguments.domain_size, arguments.epsilon, arguments.users, arguments.rho, arguments.g)
    advice, warning = recommend(options), uselessness(options, arguments.domain_size, arguments.users)
    if arguments.plot:
        from fairolh.figures.advice import plot_options

        title = f"{arguments.users:,} users, {arguments.domain_size:,} values, ε = {arguments.epsilon:g}"
        plot_options(options, advice, title + ": useless as a histogram" * bool(warning), arguments.plot)
    if arguments.json:
        question = {key: getattr(arguments, key) for key in ("domain_size", "epsilon", "users")}
        answer = {"options": list(map(asdict, options)), "recommendation": asdict(advice), "warning": warning}
        print(json.dumps(question | answer, indent=2))
        return
    rows = [["protocol", *COLUMNS], *map(_cells, options)]
    widths = [max(len(row[column]) for row in rows if len(row) > 2) for column in range(len(rows[0]))]
    widths[0] = max(len(row[0]) for row in rows)
    for name, *cells in rows:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    flags = f"--protocol {advice.protocol}" + f" --rho {advice.rho}" * bool(advice.rho)
    paragraphs = [LEGEND, f"Recommendation: {protocol_named(advice.protocol).label} ({flags}). {advice.reason}"]
    for paragraph in paragraphs + [f"Warning: {warning}"] * bool(warning):
        print("\n" + textwrap.fill(paragraph, 88, break_on_hyphens=False))


def _cells(option: Option) -> list[str]:
    if not option.reachable:
        return [option.name, "no hash, or hardly any, meets this rho"]
    values = [(getattr(option, field), form) for field, form in COLUMNS.values()]
    return [option.name, *("-" if value is None else format(value, form) for value, form in values)]
