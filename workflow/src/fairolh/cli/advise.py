"""fairolh advise"""

import argparse
import json
import textwrap
from dataclasses import asdict

from fairolh.advice import Option, compare, recommend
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
    "simulated": ("simulated_users", ","),
}
LEGEND = (
    "P is the number of values that share a user's bucket. The ASR gap is between the tenths of users with the "
    "smallest and the largest P. It, P_min and P_max are measured on the simulated users; more users would widen the "
    "extremes. The error is that expected of the unbiased estimate for all users, summed over a uniform domain."
)


def add_commands(add_command: shared.AddCommand) -> None:
    parser = add_command(
        "advise",
        help="choose between OLH, a threshold rho and the balanced family",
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
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    options = compare(arguments.domain_size, arguments.epsilon, arguments.users, arguments.rho, arguments.g)
    advice = recommend(options)
    if arguments.json:
        question = {key: getattr(arguments, key) for key in ("domain_size", "epsilon", "users")}
        print(
            json.dumps(question | {"options": list(map(asdict, options)), "recommendation": asdict(advice)}, indent=2)
        )
        return
    rows = [["protocol", *COLUMNS], *map(_cells, options)]
    widths = [max(len(row[column]) for row in rows if len(row) > 2) for column in range(len(rows[0]))]
    widths[0] = max(len(row[0]) for row in rows)
    for name, *cells in rows:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    name = f"{protocol_named(advice.protocol).label} (--protocol {advice.protocol})"
    for paragraph in (LEGEND, f"Recommendation: {name}. {advice.reason}"):
        print("\n" + textwrap.fill(paragraph, 88))


def _cells(option: Option) -> list[str]:
    if not option.reachable:
        return [option.name, "no hash, or hardly any, meets this rho"]
    values = [(getattr(option, field), form) for field, form in COLUMNS.values()]
    return [option.name, *("-" if value is None else format(value, form) for value, form in values)]
