"""Bring a fit that was saved in formats 1 to 3 up to the present format."""

import re
from typing import Any

from ..limits import MAX_COMPONENTS
from .fields import Fields


def _doubt(warning: str, count: int) -> dict[str, Any]:
    """Those formats held only sentences, whose openings told what they were about."""
    named = re.fullmatch(r"Component ([1-9]\d{0,8}) (.*)", warning, re.DOTALL)
    if named and int(named[1]) <= count:
        return {"component": int(named[1]) - 1, "code": "uncoded", "text": named[2]}
    code = "unexplained" if warning.startswith("Unexplained oscillation") else "uncoded"
    return {"component": None, "code": code, "text": warning}


def upgraded(fields: Fields) -> Fields:
    saved = dict(fields.mapping)
    if saved["format_version"] == 1:
        saved |= {"departures": [], "fringes": [], "lighting": None, "set_aside": None}
    added = {"estimator": "smooth" if saved.get("fringes") else "exact"}
    entries = [part.mapping | added for part in fields.parts("components", MAX_COMPONENTS)]
    warnings = fields.items("warnings", str, "a list of sentences")
    doubts = [_doubt(warning, len(entries)) for warning in warnings]
    return Fields(saved | {"components": entries, "doubts": doubts})
