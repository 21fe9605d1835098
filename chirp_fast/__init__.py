"""Find chirps in noisy images and signals, and report them with error bars.

The names in ``__all__`` and the module `chirp_fast.reference` are the public interface.
They load on first use, so that importing the package costs neither NumPy nor Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .batch import fit_many
    from .channels.front import fit_channels
    from .demodulation import Wave, demodulate, demodulate_steps
    from .exact.bounds import asymptotic_covariance, cramer_rao
    from .fitting import fit
    from .locating import locate
    from .model.component import Component, synthesize
    from .model.doubt import Doubt
    from .paper.criteria import criterion, periodogram
    from .readers import read
    from .result.fit import Fit
    from .result.pattern import Pattern
    from .storage import load

__all__ = [
    "Component",
    "Doubt",
    "Fit",
    "Pattern",
    "Wave",
    "__version__",
    "asymptotic_covariance",
    "cramer_rao",
    "criterion",
    "demodulate",
    "demodulate_steps",
    "fit",
    "fit_channels",
    "fit_many",
    "load",
    "locate",
    "periodogram",
    "read",
    "synthesize",
]

_HOMES = {
    "Component": "model.component",
    "Doubt": "model.doubt",
    "Fit": "result.fit",
    "Pattern": "result.pattern",
    "Wave": "demodulation",
    "asymptotic_covariance": "exact.bounds",
    "cramer_rao": "exact.bounds",
    "criterion": "paper.criteria",
    "demodulate": "demodulation",
    "demodulate_steps": "demodulation",
    "fit": "fitting",
    "fit_channels": "channels.front",
    "fit_many": "batch",
    "load": "storage",
    "locate": "locating",
    "periodogram": "paper.criteria",
    "read": "readers",
    "synthesize": "model.component",
}


def __getattr__(name: str) -> Any:
    if name == "reference":
        return import_module(".reference", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "reference"])
