"""Switch off each rule in turn, and look for a test that then fails.

``python -m pytest -p studies.rules TESTS --rules FOLDER``, with ``--only TEXT`` for the rules whose
names hold that text. A *rule* is a comparison with a named constant in the fitting stages, and it
is off when it always has its commoner outcome. The first run notes which tests meet each outcome.
Later runs try those that met the rarer one, the quickest first. Several runs may share a folder.
"""

import ast
import importlib.machinery
import json
import signal
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parents[1] / "chirp_fast"
STAGES = ("measured", "selection", "statistics", "search", "locating")

outcomes: Counter = Counter()
forced: dict[str, bool] = {}


def outcome(name, value):
    if name in forced:
        return np.full_like(value, forced[name]) if np.ndim(value) else np.bool(forced[name])
    share = np.count_nonzero(value) / max(np.size(value), 1)
    outcomes[name, True] += float(share)
    outcomes[name, False] += 1 - float(share)
    return value


class Instrumented(ast.NodeTransformer):
    def __init__(self, module):
        self.module = module

    def visit_Compare(self, node):
        names = [each.id for each in ast.walk(node) if isinstance(each, ast.Name)]
        if isinstance(node.ops[0], ast.Is | ast.IsNot) or not any(map(str.isupper, names)):
            return self.generic_visit(node)
        call = ast.parse(f"__import__('{__name__}').rules.outcome(0, 0)", mode="eval").body
        call.args = [ast.Constant(f"{self.module}: {ast.unparse(node)}"), node]
        return ast.copy_location(call, node)


def get_code(loader, name, plain=importlib.machinery.SourceFileLoader.get_code):
    path = Path(loader.path).resolve()
    if not any(path.is_relative_to(ROOT / stage) for stage in STAGES):
        return plain(loader, name)
    tree = Instrumented(name.removeprefix("chirp_fast.")).visit(ast.parse(path.read_text()))
    return compile(ast.fix_missing_locations(tree), path, "exec")


def pytest_addoption(parser):
    importlib.machinery.SourceFileLoader.get_code = get_code
    parser.addoption("--rules", type=Path, required=True, help="a folder for the records")
    parser.addoption("--only", default="", help="text in the names of the rules to try")
    parser.addoption("--seconds", type=float, default=10, help="of tests, for each rule")


def passes(item, seconds):
    """A test that hangs has failed too."""
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail("it took too long"))
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        return not any(report.failed for report in runtestprotocol(item, log=False))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def claimed(folder, key):
    """A new file for the record of this key; None if another run has made it."""
    path = folder / ("".join(c if c.isalnum() else "_" for c in key)[-200:] + ".json")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return None
    return path


def survey(items, folder):
    """For each rule and outcome, the tests that meet it: how often, and in how many seconds."""
    for item in items:
        if path := claimed(folder, item.nodeid):
            outcomes.clear()
            start, has_passed = time.perf_counter(), passes(item, 300)
            met = [(*key, count) for key, count in outcomes.items() if count and has_passed]
            path.write_text(json.dumps([item.nodeid, time.perf_counter() - start, met]))
    rules = defaultdict(lambda: ([], []))
    for path in folder.iterdir():
        while not (text := path.read_text()):
            time.sleep(1)
        test, seconds, met = json.loads(text)
        for name, value, count in met:
            rules[name][value].append((seconds, count, test))
    return rules


def pytest_runtestloop(session):
    options, items = session.config.option, {item.nodeid: item for item in session.items}
    for name, tests in sorted(survey(session.items, options.rules / "tests").items()):
        if options.only not in name or not (path := claimed(options.rules / "rules", name)):
            continue
        is_usual = sum(each[1] for each in tests[True]) > sum(each[1] for each in tests[False])
        forced.clear()
        forced[name], left, verdict = is_usual, options.seconds, "survives"
        for seconds, _, test in sorted(each for each in tests[not is_usual] if each[2] in items):
            if (left := left - seconds) < -seconds:
                verdict = "out of time"
                break
            if not passes(items[test], 5 + 5 * seconds):
                verdict = f"caught by {test}"
                break
        path.write_text(json.dumps([name, is_usual, len(tests[not is_usual]), verdict]))
        print(f"{name} = {is_usual}: {verdict}", flush=True)
    return True
