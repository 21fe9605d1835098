"""``chirp-fast simulate``: write data drawn from the model, and print their parameters."""

import argparse
import math

from ..model import paper_cases as paper
from ..model.component import PARAM_NAMES, Component, as_components, param_count, synthesize
from .paths import check_distinct, check_suffix, prepare_outputs
from .terminal import checking_usage, printable, show
from .writers import ARRAY_SUFFIXES, write_array

_PRESETS = {"case1": paper.CASE_I, "case2": paper.CASE_II, "texture": paper.TEXTURE, "noise": ()}
#: Amplitude of the rings: plain to the eye over the default noise level of 1.
_RING_AMPLITUDE = 2.0
#: Frequency of the rings at the farthest edge, in rad/sample: eight samples a fringe.
_EDGE_FREQUENCY = math.pi / 4


def _preset(name: str, shape: tuple[int, ...]) -> list[tuple[float, ...]]:
    if name != "rings":
        return [chirp._row()[: param_count(len(shape), False)] for chirp in _PRESETS[name]]
    rate = _EDGE_FREQUENCY / max(*shape, 1)
    axes = (value for side in shape for value in (-rate * (side + 1), rate))
    return [(_RING_AMPLITUDE, 0.0, *axes)]


def _parameters(chirp: Component, ndim: int) -> str:
    names = PARAM_NAMES[: param_count(ndim, chirp.mu != 0)]
    return "  ".join(f"{name}={getattr(chirp, name):.10g}" for name in names)


def run(args: argparse.Namespace) -> int:
    check_suffix("FILE", args.output, ARRAY_SUFFIXES)
    with checking_usage():
        rows = args.component or _preset(args.preset or "rings", args.shape)
        components = as_components(rows, len(args.shape))
        dtype = complex if args.complex else float
        y = synthesize(args.shape, components, sigma=args.sigma, seed=args.seed, dtype=dtype)
        check_distinct([("simulate", args.output)], [])
        prepare_outputs([("simulate", args.output)], args.overwrite)
        write_array("simulate", args.output, y, args.sample_rate)
    size = " x ".join(map(str, y.shape))
    show(f"{printable(args.output)}: {size} samples, noise sigma {args.sigma:g}")
    for chirp in components:
        show(f"  {_parameters(chirp, y.ndim)}")
    return 0
