"""A fit as people read it: each estimate rounded to its error, as ASCII text or as HTML."""

import html
import math
import textwrap
import unicodedata

from .estimates import Estimates
from .rounding import Estimate, rounded

#: Width of wrapped sentences, that of a plain terminal.
_WIDTH = 79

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


def _entries(result: Estimates) -> list[dict[str, str]]:
    """For each component, the text of everything shown about it."""
    entries = []
    rows = zip(
        result.components,
        result.stderr.tolist(),
        result.amplitude_stderr.tolist(),
        result.patterns,
        strict=True,
    )
    for chirp, errors, amplitude_error, pattern in rows:
        entry = {"amplitude": rounded(chirp.amplitude, amplitude_error)}
        for name, error in zip(result.param_names, errors, strict=True):
            entry[name] = rounded(getattr(chirp, name), error)
        center, visible = pattern._measured(chirp.center), pattern._center
        entry["center"] = center_text(center)
        if visible != center and center_text(visible) != entry["center"]:
            entry["visible center"] = center_text(visible)
        entries.append(entry)
    return entries


def headline(result: Estimates) -> str:
    count = len(result.components)
    found = {0: "No chirp", 1: "1 chirp"}.get(count, f"{count} chirps")
    if len(result.shape) == 1:
        return f"{found} in a {'complex ' * result.is_complex}signal of {result.shape[0]} samples"
    kind = "a complex image" if result.is_complex else "an image"
    return f"{found} in {kind} of {result.shape[0]} x {result.shape[1]}"


def _facts(result: Estimates) -> dict[str, str]:
    degree = result.background_degree
    facts = {
        "sigma": f"{result.sigma:.4g}" + " (correlated residual)" * result.correlated_noise,
        "background": "none" if degree is None else f"polynomial of degree {degree}",
        "detection limit": f"amplitude {result.detection_limit:.2g}"
        if math.isfinite(result.detection_limit)
        else "n/a",
        "method": f"{result.method}, search {result.search}"
        + ", NOT converged" * (not result.converged),
    }
    total = math.prod(result.shape)
    if result.n_samples < total:
        facts["samples used"] = f"{result.n_samples} of {total}"
    if any(result.origin):
        ranges = (f"{at}:{at + n}" for at, n in zip(result.origin, result.shape, strict=True))
        facts["window"] = f"[{', '.join(ranges)}] of the whole array, whose indices are used"
    if result.components:
        facts["units"] = "rad/sample and rad/sample^2; centers are indices from 0"
    return facts


def _ascii(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.translate(str.maketrans(_SIGNS)))
    return text.encode("ascii", "backslashreplace").decode()


def as_text(result: Estimates) -> str:
    """The summary in ASCII, so that every terminal can print it."""
    lines = [headline(result)]
    entries = _entries(result)
    names = result.param_names
    width = max((len(entry[name]) for entry in entries for name in names[::2]), default=0)
    for number, entry in enumerate(entries, 1):
        lines += ["", f"Component {number}: amplitude {entry['amplitude']}"]
        cells = [f"{name:<7}{entry[name]:<{width}}" for name in names]
        lines += ["  " + "   ".join(cells[at : at + 2]).rstrip() for at in range(0, len(cells), 2)]
        lines += [f"  {key} {entry[key]}" for key in ("center", "visible center") if key in entry]
    lines.append("")
    lines += [f"{name:<17}{text}" for name, text in _facts(result).items()]
    if result.warnings:
        lines.append("")
    for warning in result.warnings:
        sentence = f"Warning: {_ascii(warning)}"
        lines += textwrap.wrap(sentence, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return _ascii("\n".join(lines))


def _cell(tag: str, text: str) -> str:
    content = html.escape(text).replace("+/-", "&plusmn;")
    return f'<{tag} style="text-align:left">{content}</{tag}>'


def as_html(result: Estimates) -> str:
    """The summary for a notebook, with a column for each component."""
    parts = [f"<p><b>{html.escape(headline(result))}</b></p>"]
    entries = _entries(result)
    if entries:
        names = dict.fromkeys(name for entry in entries for name in entry)
        head = [_cell("th", f"Component {number + 1}") for number in range(len(entries))]
        rows = [[_cell("th", ""), *head]]
        rows += [[_cell("th", n), *(_cell("td", e.get(n, "")) for e in entries)] for n in names]
        parts.append(_table(rows))
    parts.append(_table([[_cell("th", n), _cell("td", t)] for n, t in _facts(result).items()]))
    parts += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in result.warnings]
    return f"<div>{''.join(parts)}</div>"


def _table(rows: list[list[str]]) -> str:
    return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in rows) + "</table>"
