"""The sample rate that a file states in its preamble, attributes or named numbers."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ..inputs.timing import per_second
from .quantities import hertz, is_unit, parse_quantity
from .record import Record

#: The names of settings, as a pattern with a group for each kind.
NAMES = (
    r"(?P<axis>(?:horizontal|x|time)[ _]?units?(?:_label)?|x_dimension)"
    r"|(?P<rate>(?:sampl(?:e|ing)|samp|scan)[ _-]?(?:rate|freq(?:uency)?)"
    r"|samples(?:/|[ _]per[ _])s(?:ec(?:ond)?)?|f_?s(?:amp(?:le)?)?|sr(?:ate)?|sfreq)"
    r"|(?P<interval>(?:sampl(?:e|ing)|time|t)[ _-]?(?:interval|period|step|inc(?:rement)?)"
    r"|interval|delta[ _]?t|dt)"
    r"|(?P<step>(?:x|horizontal)[ _-]?(?:interval|step|inc(?:rement)?)|increment|delta[ _]?x)"
    r"|(?P<spacing>x[ _]?spacing|dx)"
    r"|(?P<count>record[ _]length|(?:n|num|number of|no\. of)?[ _]?(?:points|samples))"
)
#: A name may end in its unit: ``dt (ms)``, ``dt_ms``, ``dt in ms``, ``SampleRateHz``.
_NAME = re.compile(
    rf"(?:{NAMES})(?:[ _](?:in|of|is|per channel)(?![a-z]))?"
    r"(?:[ _/]*[(\[] *(?P<bracketed>.*?) *[)\]]|(?:[ _/]+|(?=(?-i:[A-Z]\w*[a-z])))(?P<suffix>.+))?",
    re.IGNORECASE,
)
#: How far two statements of a rate may differ, since an interval is often rounded.
AGREEING = 0.05


class Timing(NamedTuple):
    """What a file's settings say of its samples."""

    rate: float | None = None
    """In Hz."""
    unit: float | None = None
    """How many units of its time column make a second."""
    length: int = 0
    """The number of samples; 0 if it is not stated."""
    doubt: str | None = None
    """A note on why a rate that is stated was not taken."""

    def applied(self, signal: Record) -> Record:
        """`signal` at the stated rate, unless it has its own or is an image."""
        note = self.rate and f"The sample rate, {self.rate:g} Hz, is that of the file's settings."
        if (
            signal.ndim > 1
            or signal.sample_rate
            or signal.times
            or not (said := note or self.doubt)
        ):
            return signal
        return replace(signal, sample_rate=self.rate).noting(said)


def is_setting(name: str) -> bool:
    """Whether `stated_timing` may have a use for the value of this name."""
    return bool(_NAME.fullmatch(name))


def _rate(text: str, units: set[str], is_rate: bool, default: float, decimal: str) -> float | None:
    """In Hz, from a value and the units given apart from it, if all of them agree."""
    if not (found := parse_quantity(text, decimal)):
        return None
    scales = set(map(hertz if is_rate else per_second, {*units, found[1]} - {""})) or {default}
    if len(scales) > 1 or not (scale := scales.pop()):
        return None
    rate = found[0] * scale if is_rate else scale / found[0]
    return float(f"{rate:.12g}") if rate < math.inf else None


def stated_timing(
    settings: Iterable[tuple[str, str]], decimal: str = ".", *, is_preamble: bool = False
) -> Timing:
    """From names and their values. With no unit, a rate is in Hz and an interval in seconds.

    A step along x is a time only if its unit says so, or in an instrument's preamble.
    """
    named = [(found, text) for name, text in settings if (found := _NAME.fullmatch(name))]
    axes = [text.partition(" since ")[0].strip("[]() ") for name, text in named if name["axis"]]
    scales = [1.0 if axis.lower() == "time" else per_second(axis) for axis in axes if axis]
    if None in scales:
        return Timing()  # A spectrum, say.
    unit = next((scale for scale in scales if scale != 1), 1.0) if scales else None
    counts = [text for name, text in named if name["count"] and not name["suffix"]]
    length = next((int(found[0]) for found in map(parse_quantity, counts) if found), 0)
    rates: dict[str, float | None] = {}
    # Rates come first, since they are seldom rounded. A bare "interval" counts only if alone.
    for name, text in sorted(named, key=lambda pair: not pair[0]["rate"]):
        key = name["rate"] or name["interval"] or ((unit or is_preamble) and name["step"])
        key, suffix = key or (unit and name["spacing"]), name["suffix"]
        # After a name, "min" is more often a minimum.
        if not key or suffix == "min" or (suffix and not is_unit(suffix)):
            continue
        units = {
            other_text
            for other, other_text in named
            if re.fullmatch(rf"{re.escape(key)}[ _]?units?", other[0], re.IGNORECASE)
        } | {name["bracketed"] or suffix or ""}
        default = 1.0 if name["rate"] else unit or 1.0
        if key.lower() != "interval" or not rates:
            rates[f"{name[0].strip()} = {text}"] = _rate(
                text, units, bool(name["rate"]), default, decimal
            )
    known = [rate for rate in rates.values() if rate]
    if not rates or (known and max(known) < (1 + AGREEING) * min(known)):
        return Timing(known[0] if known else None, unit, length)
    doubt = (
        f"The sample rate is unknown, since its settings {'disagree' if known else 'are unclear'}: "
        f"{'; '.join(rates)[:160]}. Give it yourself (--sample-rate)."
    )
    return Timing(None, unit, length, doubt)
