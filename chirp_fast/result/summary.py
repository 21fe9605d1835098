"""A fit as people read it: each estimate rounded to its error, as ASCII text or as HTML."""

import html
import math
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..model.component import PARAM_NAMES, Component
from ..model.fringes import Aside
from .derived import on_line
from .estimates import Estimates
from .pattern import Pattern
from .rounding import Estimate, rounded
from .unexplained import is_flagged

#: Width of wrapped sentences, that of a plain terminal.
_WIDTH = 79

ASIDE_NAMES = {Aside.SURROUND: "surround", Aside.OUTLIER: "outliers", Aside.CLIPPED: "clipped"}

_SIGNS = {
    "±": "+/-", "×": "x", "−": "-", "–": "-", "—": "-", "²": "^2", "·": "*", "≈": "~", "≤": "<=",
    "≥": ">=", "‘": "'", "’": "'", "“": '"', "”": '"', "…": "...", "µ": "u", "π": "pi",
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "μ": "mu", "σ": "sigma", "φ": "phi",
}  # fmt: skip


def center_text(center: list[Estimate | None]) -> str:
    if not any(center):
        return "not determined: too little curvature"
    names = ("row", "column") if len(center) == 2 else ("index",)
    return ", ".join(
        f"{name} {rounded(*estimate) if estimate else 'not determined'}"
        for name, estimate in zip(names, center, strict=True)
    )


def _spans(spans: Iterable[slice]) -> str:
    return f"[{', '.join(f'{span.start}:{span.stop}' for span in spans)}]"


def unit_names(result: Estimates) -> tuple[str, str, str]:
    """Those of a sweep's times, frequencies and rate."""
    return ("s", "Hz", "Hz/s") if result._in_seconds else ("units", "cycles/unit", "cycles/unit^2")


def _period(result: Estimates, pattern: Pattern, start: float) -> str:
    """At the middle of uneven times, which begin at `start`."""
    middle = on_line(pattern._chirp, pattern._covariance, (result.shape[0] - 1) / 2)
    frequency, error = middle.times((result._sample_rate or 1) / math.tau)
    period = 1 / abs(frequency) if frequency else math.inf
    text = f"{rounded(period, error * period**2)} {unit_names(result)[0]} at the middle"
    if result._in_seconds:
        return text + f", or {period / 3600:#.4g} h" * (period > 3600)
    # Julian dates of the last 150 years, or modified ones.
    are_dates = 1e4 < start % 2.4e6 < 7e4 and start < 2.5e6
    return text + f", or {24 * period:#.4g} h if the unit is a day" * (are_dates and period < 2)


def _own_ends(result: Estimates, pattern: Pattern, is_whole: bool) -> dict[str, str]:
    """The onset, duration and end frequencies of a signal's pattern; none is extrapolated."""
    sample_rate, (time, frequency, rate), hertz = result._sample_rate, unit_names(result), 1.0
    sweep = pattern._sweep(sample_rate or 1.0)
    if not sample_rate:
        time, hertz, frequency = "samples", math.tau, "rad/sample"
    rows = {
        "onset": (1, time),
        "duration": (1, time),
        "onset_frequency": (hertz, frequency),
        "final_frequency": (hertz, frequency),
    }
    if is_whole and pattern.phase_degree == 2:
        rows = {name: row for name, row in rows.items() if sample_rate and "frequency" in name}
    if sample_rate:
        rows["rate"] = (1, rate + " in the nearest linear sweep" * (pattern.phase_degree != 2))
    lines = {}
    for name, (scale, unit) in rows.items():
        value, error = (scale * getattr(sweep, name + end) for end in ("", "_stderr"))
        lines[name.replace("_", " ")] = f"{rounded(value, error).removesuffix(' +/- 0')} {unit}"
    if sample_rate and pattern.phase_degree != 2:
        lines["range"] = (
            f"{sweep.lowest_frequency:.5g} to {sweep.highest_frequency:.5g} {frequency}"
        )
    return lines


def _lead(result: Estimates, chirp: Component, pattern: Pattern) -> dict[str, str]:
    """The lines above a component's parameters: where it is, and how it departs from a chirp."""
    is_whole = pattern.support == tuple(slice(0, side) for side in result.shape)
    lead = _own_ends(result, pattern, is_whole) if len(result.shape) == 1 else {}
    if result._sampling:
        return {
            "period": _period(result, pattern, float(result._sampling.times.values.min()))
        } | lead
    if len(result.shape) == 2 or is_whole:
        center = center_text(pattern._center)
        is_repeat = any(pattern._center) and center != center_text(pattern._measured(chirp.center))
        lead["visible center" if is_repeat else "center"] = center
    if len(result.shape) == 2 and pattern._box.shape != result.shape:
        lead["seen in"] = _spans(pattern.support)
    if pattern.harmonics:
        shares = ", ".join(f"{share:.2g}" for share in pattern.harmonics)
        lead["harmonics"] = f"{shares} of the fundamental"
    if pattern.phase_degree != 2:
        pieces = pattern._fringes.phase.across.pieces
        name, size = (
            ("phase", f"spline of {pieces} pieces")
            if pieces > 1
            else ("phase degree", pattern.phase_degree)
        )
        lead[name] = f"{size}; the parameters are of the nearest quadratic"
    return lead


class _Entry(NamedTuple):
    """The text of everything shown about one component."""

    amplitude: str
    lead: dict[str, str]
    params: dict[str, str]


def _params(
    names: tuple[str, ...], chirp: Component, errors: list[float], pattern: Pattern
) -> dict[str, str]:
    texts = dict(zip(names, map(rounded, chirp._row(), errors), strict=True))
    # A and B hold the phase at index 0, of which a pattern far from there says nothing.
    if any(span.start for span in pattern.support) and max(errors[:2]) > chirp.amplitude:
        del texts["A"], texts["B"]
    return texts


def _entries(result: Estimates) -> list[_Entry]:
    errors = result.stderr.tolist(), result.amplitude_stderr.tolist()
    return [
        _Entry(
            rounded(chirp.amplitude, amplitude_error),
            _lead(result, chirp, pattern),
            _params(result.param_names, chirp, stderr, pattern),
        )
        for chirp, pattern, stderr, amplitude_error in zip(
            result.components, result.patterns, *errors, strict=True
        )
    ]


def headline(result: Estimates) -> str:
    """The summary's first line, such as "1 chirp in an image of 40 x 50"."""
    count = len(result.components)
    found = {0: "No chirp", 1: "1 chirp"}.get(count, f"{count} chirps")
    if len(result.shape) == 1:
        samples = f"{result.shape[0]} samples" + " at uneven times" * bool(result._sampling)
        return f"{found} in a {'complex ' * result.is_complex}signal of {samples}"
    kind = "a complex image" if result.is_complex else "an image"
    return f"{found} in {kind} of {result.shape[0]} x {result.shape[1]}"


def _departures(result: Estimates) -> dict[str, str]:
    """One line on what was taken up and set aside, if anything was."""
    parts = {"taken up": ", ".join(result._departures)}
    if result._aside is not None:
        counts = {name: np.count_nonzero(result._aside == why) for why, name in ASIDE_NAMES.items()}
        parts["set aside"] = ", ".join(f"{name} {n}" for name, n in counts.items() if n)
    if all(parts.values()) and len(parts) == 2:
        return {"taken up": "{taken up}; samples set aside: {set aside}".format_map(parts)}
    return {name: text for name, text in parts.items() if text}


def _why_no_limit(result: Estimates) -> str:
    if is_flagged(result):
        return ", since the residual is not only noise"
    return ", since in correlated noise it depends on the frequency" * result.correlated_noise


def _facts(result: Estimates) -> dict[str, str]:
    degree = result.background_degree
    background = "none" if degree is None else f"polynomial of degree {degree}"
    correlated = " (correlated residual, which the errors allow for)" * result.correlated_noise
    facts = _departures(result) | {
        "sigma": f"{result.sigma:.4g}{correlated}",
        "background": "smooth surface" if result._lighting else background,
        "detection limit": f"amplitude {result.detection_limit:.2g}"
        if math.isfinite(result.detection_limit)
        else "n/a" + _why_no_limit(result),
        "method": f"{result.method}, search {result.search}"
        + ", NOT converged" * (not result.converged),
    }
    total = math.prod(result.shape)
    if result.n_samples < total:
        facts["samples used"] = f"{result.n_samples} of {total}"
    if any(result.origin):
        window = (slice(at, at + n) for at, n in zip(result.origin, result.shape, strict=True))
        facts["window"] = f"{_spans(window)} of the whole array, whose indices are used"
    time, frequency, rate = unit_names(result)
    if result._sampling:
        times, band, rates = result._sampling
        facts["band searched"] = f"{band[0]:.4g} to {band[1]:.4g} {frequency}"
        facts["rates searched"] = f"{rates[0]:.3g} to {rates[1]:.3g} {rate}"
        return facts | {
            "units": f"alpha and beta count time in mean steps of {times.step:.6g} {time}"
        }
    if result._sample_rate and len(result.shape) == 1:
        facts["sample rate"] = f"{result._sample_rate:.10g} {frequency}"
    if result.components:
        facts["units"] = "rad/sample and rad/sample^2; centers are indices from 0"
    return facts


def _ascii(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.translate(str.maketrans(_SIGNS)))
    return text.encode("ascii", "backslashreplace").decode()


def _wrapped(line: str, indent: int) -> list[str]:
    hanging = " " * indent
    return textwrap.wrap(_ascii(line), _WIDTH, subsequent_indent=hanging, break_on_hyphens=False)


def _heading(number: int, entry: _Entry) -> list[str]:
    lines = [f"Component {number}: amplitude {entry.amplitude}"]
    room = max(map(len, entry.lead), default=0) + 1
    for name, text in entry.lead.items():
        lines += _wrapped(f"  {name:<{room}}{text}", room + 2)
    return lines


def _warnings(result: Estimates) -> list[str]:
    return [line for warning in result.warnings for line in _wrapped(f"Warning: {warning}", 2)]


def as_list(result: Estimates) -> str:
    """Only where each pattern is, its rates and the warnings: for one of many windows."""
    lines = []
    for number, entry in enumerate(_entries(result), 1):
        lead = {name: text for name, text in entry.lead.items() if not name.startswith("phase")}
        if "rate" not in lead:
            rates = entry.params.keys() & {"beta", "delta", "mu"}
            lead |= {name: f"{entry.params[name]} rad/sample^2" for name in sorted(rates)}
        lines += _heading(number, entry._replace(lead=lead))
    return "\n".join(lines + _warnings(result))


def as_text(result: Estimates) -> str:
    """The summary in ASCII, so that every terminal can print it."""
    lines = [headline(result)]
    entries = _entries(result)
    width = max((len(text) for e in entries for text in [*e.params.values()][::2]), default=0)
    for number, entry in enumerate(entries, 1):
        lines += ["", *_heading(number, entry)]
        if "onset" in entry.lead and result.patterns[number - 1].support[0].start:
            lines.append("  as a chirp extended back to index 0:")
        cells = [f"{name:<7}{text:<{width}}" for name, text in entry.params.items()]
        lines += ["  " + "   ".join(cells[at : at + 2]).rstrip() for at in range(0, len(cells), 2)]
    lines.append("")
    for name, text in _facts(result).items():
        lines += _wrapped(f"{name:<17}{text}", 17)
    if result.warnings:
        lines += ["", *_warnings(result)]
    return "\n".join(lines)


def _cell(tag: str, text: str) -> str:
    content = html.escape(text).replace("+/-", "&plusmn;")
    return f'<{tag} style="text-align:left">{content}</{tag}>'


def as_html(result: Estimates) -> str:
    """The summary for a notebook, with a column for each component."""
    parts = [f"<p><b>{html.escape(headline(result))}</b></p>"]
    entries = [{"amplitude": e.amplitude} | e.lead | e.params for e in _entries(result)]
    if entries:
        found = dict.fromkeys(name for entry in entries for name in entry)
        names = sorted(
            found, key=lambda name: PARAM_NAMES.index(name) if name in PARAM_NAMES else -1
        )
        head = [_cell("th", f"Component {number + 1}") for number in range(len(entries))]
        rows = [[_cell("th", ""), *head]]
        rows += [[_cell("th", n), *(_cell("td", e.get(n, "")) for e in entries)] for n in names]
        parts.append(_table(rows))
    parts.append(_table([[_cell("th", n), _cell("td", t)] for n, t in _facts(result).items()]))
    parts += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in result.warnings]
    return f"<div>{''.join(parts)}</div>"


def _table(rows: list[list[str]]) -> str:
    return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in rows) + "</table>"
