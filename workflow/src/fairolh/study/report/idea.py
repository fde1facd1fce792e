"""The picture of the idea: two users of OLH, with real hashes, and how often each is guessed."""

from collections.abc import Iterator

import numpy as np

from fairolh.protocols.olh import OLH
from fairolh.study.figures.style import INDIGO, VERMILION

EPSILON, VALUES, ANSWER = 1, 12, 7
USERS = {"A": (1, VERMILION), "B": (6, INDIGO)}
"""The size of each one's preimage set, and their colour."""
WIDTH, USER_HEIGHT, BUCKET_WIDTH, BUCKET_HEIGHT, GAP, CHIP = 400, 150, 91, 68, 8, 28


def idea_svg() -> str:
    protocol = OLH(epsilon=EPSILON, domain_size=VALUES)
    seeds = np.arange(1000)
    table = protocol.hash_table(seeds)
    sizes = (table == table[:, [ANSWER]]).sum(axis=1)
    # No bucket may be empty, which would need explaining, or too full to draw.
    drawable = np.array([set(np.bincount(row, minlength=protocol.g)) <= set(range(1, 7)) for row in table])
    shapes = []
    for number, (name, (size, color)) in enumerate(USERS.items()):
        seed = int(np.flatnonzero(drawable & (sizes == size))[0])
        chance = protocol.exposure([seed], [ANSWER])[0]
        company = "alone in its bucket" if size == 1 else f"one of {size} in its bucket"
        shapes += [
            f'<g transform="translate(6 {number * USER_HEIGHT})">',
            f'<text y="22"><tspan font-weight="bold">User {name}</tspan> answers {ANSWER}: {company}.</text>',
            *_buckets(table[seed].tolist(), protocol.g, color),
            f'<text y="124" fill="{color}" font-weight="bold">Guessed {chance:.0%} of the time (ε = {EPSILON})</text>',
            "</g>",
        ]
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {len(USERS) * USER_HEIGHT - 14}" role="img" '
        'font-family="Helvetica, Arial, sans-serif" font-size="14" fill="#1b1b1b">'
    )
    title = "<title>Two users' hashes put the same answer in a small and in a large bucket</title>"
    return "\n".join([head, title, '<rect width="100%" height="100%" fill="#fff"/>', *shapes, "</svg>"]) + "\n"


def _buckets(hashed: list[int], g: int, color: str) -> Iterator[str]:
    for bucket in range(g):
        left = bucket * (BUCKET_WIDTH + GAP)
        own = bucket == hashed[ANSWER]
        edge = f'stroke="{color}" stroke-width="2.5"' if own else 'stroke="#aaa"'
        yield f'<rect x="{left}" y="34" width="{BUCKET_WIDTH}" height="{BUCKET_HEIGHT}" rx="8" fill="none" {edge}/>'
        for place, value in enumerate(value for value in range(VALUES) if hashed[value] == bucket):
            x, y = left + 17.5 + place % 3 * CHIP, 53 + place // 3 * (CHIP + 2)
            fill, ink = (color, "#fff") if value == ANSWER else ("#e8e8e8", "#1b1b1b")
            yield f'<circle cx="{x}" cy="{y}" r="12" fill="{fill}"/>'
            yield f'<text x="{x}" y="{y + 4.5}" text-anchor="middle" font-size="13" fill="{ink}">{value}</text>'
