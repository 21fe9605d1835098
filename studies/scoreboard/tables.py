"""The board as Markdown. Results hold, for each kind, each checkout's outcomes."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .cases import GROUPS, Kind
from .trials import Outcome

Results = dict[Kind, list[Sequence[Outcome]]]

COLUMNS = {
    "right": "Right",
    "needless": "Needlessly doubted",
    "silent": "Wrong, no doubt",
    "changed": "Changed",
}
LABELLED_COLUMNS = {
    "overlap": "F1, any overlap",
    "right": "F1, by half",
    "pitch": "Pitch within 50 cents",
    "octave": "An octave or so off",
    "needless": "Matched rows doubted",
    "silent": "Stray rows, no doubt",
    "changed": "Rows changed",
}


def samples(kind: Kind, outcomes: Sequence[Outcome], column: str) -> np.ndarray:
    """A share for each draw; for files, which are no random sample of their kind, one for all."""
    if not kind.files:
        return np.array([outcome.share(column) for outcome in outcomes])
    count, out_of = np.sum([outcome.marks.get(column, (0, 0)) for outcome in outcomes], axis=0)
    return np.array([count / out_of if out_of else np.nan])


def total(kinds: Iterable[np.ndarray]) -> tuple[float, float]:
    """The mean over kinds of their mean shares, and its standard error.

    That comes from the scatter within each kind; if one has a single sample, from that among them.
    """
    known = [each[np.isfinite(each)] for each in kinds if np.isfinite(each).any()]
    if not known:
        return math.nan, math.nan
    means = [each.mean() for each in known]
    if min(map(len, known)) > 1:
        return np.mean(means), math.sqrt(sum(k.var(ddof=1) / len(k) for k in known)) / len(known)
    return np.mean(means), np.std(means, ddof=1) / len(means) ** 0.5 if means[1:] else math.nan


def _shares(results: Results, side: int, column: str) -> list[np.ndarray]:
    return [samples(kind, sides[side], column) for kind, sides in results.items()]


def _seconds(sides: list[Sequence[Outcome]]) -> np.ndarray:
    """Each checkout's mean, over the draws that all of them finished."""
    times = np.array([[outcome.seconds for outcome in side] for side in sides])
    is_done = np.isfinite(times).all(axis=0)
    return times[:, is_done].mean(axis=1) if is_done.any() else np.full(len(sides), np.nan)


def _number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "–"


def _percent(value: float, error: float, sign: str = "") -> str:
    return _number(100 * value, f"{sign}z.1f") + f" ± {100 * error:.1f}" * math.isfinite(error)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]) + "\n"


def _columns(group: str) -> dict[str, str]:
    return LABELLED_COLUMNS if group == "labelled" else COLUMNS


def group_table(group: str, results: Results) -> str:
    """A row for each kind."""

    def cells(kind: Kind, sides: list[Sequence[Outcome]]) -> Iterator[str]:
        yield from (f"`{kind.name}`", str(len(sides[0])))
        for column in _columns(group):
            shares = (total([samples(kind, side, column)])[0] for side in sides)
            yield " / ".join(_number(100 * share, ".0f") for share in shares)
        yield " / ".join(
            _number(1000 * each, ".0f" if each > 0.01 else ".1f") for each in _seconds(sides)
        )

    header = [GROUPS[group], "Draws", *_columns(group).values(), "Time, ms"]
    return _table(header, (list(cells(*pair)) for pair in results.items()))


def _total_rows(group: str, results: Results) -> Iterator[list[str]]:
    """One for each checkout; then their paired differences, with the ratio of their times."""
    times, columns = np.array([_seconds(sides) for sides in results.values()]), _columns(group)
    logs = np.log(times[np.isfinite(times).all(axis=1)])
    typical = np.exp(logs.mean(axis=0)) if len(logs) else times[0]
    for side, seconds in enumerate(typical):
        shares = (_percent(*total(_shares(results, side, column))) for column in columns)
        yield [(GROUPS[group], "… the other")[side], *shares, _number(1000 * seconds, ".0f")]
    if len(typical) == 2:
        pairs = ([_shares(results, side, column) for side in (0, 1)] for column in columns)
        gains = (_percent(*total(map(np.subtract, *pair)), "+") for pair in pairs)
        yield ["… **difference**", *gains, "× " + _number(typical[0] / typical[1], ".2f")]


def totals(groups: dict[str, Results]) -> str:
    """Every kind weighs the same, and the time is their geometric mean."""
    tables = []
    for columns in COLUMNS, LABELLED_COLUMNS:
        chosen = [pair for pair in groups.items() if _columns(pair[0]) is columns]
        if rows := [row for pair in chosen for row in _total_rows(*pair)]:
            tables.append(_table(["Total", *columns.values(), "Time, ms"], rows))
    return "\n".join(tables)


def _verdict(outcome: Outcome) -> str:
    right = outcome.share("right")
    if "crashed" in outcome.marks:
        words = "crashed"
    elif "pitch" in outcome.marks:
        words = f"pitch {outcome.share('pitch'):.0%}"
    elif "overlap" in outcome.marks:
        words = f"F1 by half {right:.0%}"
    elif right:
        words = "needlessly doubted" if outcome.share("needless") else "right"
    else:
        words = "wrong, no doubt" if outcome.share("silent") else "wrong, doubted"
    return "; ".join(filter(None, (words, outcome.note.replace("|", "/")[:200])))


def failures(results: Results, only_crashes: bool) -> str:
    """The draws that are not simply right in every checkout."""
    rows = [
        [f"`{kind.name}`", str(draw), " / ".join(map(_verdict, outcomes))]
        for kind, sides in results.items()
        for draw, outcomes in enumerate(zip(*sides, strict=True))
        if any("crashed" in o.marks if only_crashes else _verdict(o) != "right" for o in outcomes)
    ]
    return _table(["Kind", "Draw", "Outcome"], rows) if rows else ""
