"""From answers in a real browser, over loopback, to estimates on the command line."""

import json
import math
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from checkout import ROOT
from fairolh import HeavyHitters, Survey
from offline_pages import BROWSER

PROTOCOLS = [
    {"name": "cyclic", "k": 2, "patterns": 64},
    {"name": "grr"},
    {"name": "olh", "g": 21},
    {"name": "folh", "g": 3, "rho": 1.1},
    {"name": "balanced", "g": 6},
]
LABELS = ["nurse", 'caf\u00e9, "bar"', "\U0001f469\u200d\U0001f680", "007", "nobody", "something else"]
# Of twenty users. The last two answers count as something else.
ANSWERS = [LABELS[0]] * 10 + [LABELS[1]] * 5 + [LABELS[2]] * 2 + [LABELS[3], "a secret", None]
TRUTH = np.array([10, 5, 2, 1, 0, 2]) / 20
USERS = 10_000


class Collector(BaseHTTPRequestHandler):
    def do_GET(self):
        kind, body = self.server.files[self.path]
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        self.server.posts.append(self.rfile.read(int(self.headers["Content-Length"])))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


def collect_in_browser(collection, users):
    """All that the page posts."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Collector) as server, sync_playwright() as playwright:
        server.posts, server.files = (
            [],
            {
                "/": ("text/html", b'<!DOCTYPE html><link rel="icon" href="data:,">'),
                "/collection.json": ("application/json", collection.read_bytes()),
                "/fairolh.js": ("text/javascript", (ROOT / "clients/js/fairolh.js").read_bytes()),
                "/page.js": ("text/javascript", (ROOT / "tests/js/page.js").read_bytes()),
            },
        )
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        page = playwright.chromium.launch(executable_path=BROWSER, args=[only_loopback]).new_page()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            page.goto(f"http://127.0.0.1:{server.server_port}/")
            page.evaluate("async users => (await import('/page.js')).collect(JSON.parse(users))", json.dumps(users))
        finally:
            server.shutdown()
    return b"".join(server.posts)


@pytest.mark.slow
@pytest.mark.skipif(not BROWSER, reason="needs chromium or google-chrome")
def test_estimate_recovers_what_browsers_answered(tmp_path):
    choice = {"kind": "choice", "labels": LABELS, "other": LABELS[-1]}
    questions = [{"id": protocol["name"], "protocol": protocol} | choice for protocol in PROTOCOLS]
    document = {"format": "fairolh-collection", "version": 1, "epsilon": 3, "odds": math.exp(3), "questions": questions}
    Survey(document).save(tmp_path / "collection.json")
    users = [{question["id"]: answer for question in questions} for answer in ANSWERS] * (USERS // len(ANSWERS))

    posted = collect_in_browser(tmp_path / "collection.json", users)
    reports = list(map(json.loads, posted.splitlines()))
    assert len(reports) == USERS
    assert {tuple(report) for report in reports} == {("collection", "question", "seed", "bucket")}
    (tmp_path / "reports.jsonl").write_bytes(posted)

    # The browser's own noise cannot be seeded. At this level, chance fails at most one run in 30,000.
    options = "--collection", "collection.json", "--confidence", "0.999999", "-o", "estimates.csv"
    command = sys.executable, "-m", "fairolh", "estimate", "reports.jsonl", *options
    subprocess.run(command, cwd=tmp_path, check=True)
    estimates = pd.read_csv(tmp_path / "estimates.csv", dtype={"value": str})
    assert estimates["question"].unique().tolist() == [protocol["name"] for protocol in PROTOCOLS]
    for _, rows in estimates.groupby("question"):
        assert rows["value"].tolist() == LABELS
        assert ((rows["ci_low"] <= TRUTH) & (rows["ci_high"] >= TRUTH)).all()
        assert (rows["ci_high"] - rows["ci_low"]).max() < 0.25


@pytest.mark.slow
@pytest.mark.skipif(not BROWSER, reason="needs chromium or google-chrome")
@pytest.mark.parametrize("alphabet", [None, "abcdefghijklmnopqrstuvwxyz\u00eb\U0001f600"], ids=["bytes", "alphabet"])
def test_heavy_hitters_finds_what_browsers_typed(tmp_path, alphabet):
    hitters = HeavyHitters(epsilon=3, max_length=5, alphabet=alphabet, cells=4096)
    protocol = {"name": "heavy_hitters", "max_length": 5, "cells": 4096, "k": hitters.k}
    question = {"id": "word", "kind": "text", "protocol": protocol | ({"alphabet": alphabet} if alphabet else {})}
    document = {"format": "fairolh-collection", "version": 1, "epsilon": 3, "odds": math.exp(3)}
    (tmp_path / "collection.json").write_text(json.dumps(document | {"questions": [question]}))
    typed = ["zo\u00eb", "a\U0001f600", "timeout", "\ud83d", None]
    shown = ["zo\u00eb", "a\U0001f600", "timeo\u2026", "\ufffd", ""]

    posted = collect_in_browser(tmp_path / "collection.json", [{"word": word} for word in typed] * (USERS // 5))
    reports = [(report["seed"], report["bucket"]) for report in map(json.loads, posted.splitlines())]
    # The browser's own noise cannot be seeded, so the levels leave chance little room.
    found = hitters.find(reports, confidence=0.999999, false_finds=1e-6)
    assert sorted(found["value"]) == sorted(shown)
    assert ((found["ci_low"] <= 0.2) & (found["ci_high"] >= 0.2)).all()
