"""``chirp-fast demo``: fit the paper's texture blind, and show truth beside estimate."""

import argparse
import functools
import math

from ..model.component import Component, synthesize
from ..model.paper_cases import TEXTURE
from ..result.fit import Fit
from ..result.rounding import rounded
from .paths import check_distinct, check_suffix, prepare_outputs
from .terminal import checking_usage, show, shows_progress
from .writers import PICTURE_SUFFIXES, write_picture


def _match(truth: Component, result: Fit) -> int | None:
    """The index of the fitted component that lies in the main lobe of `truth`, if any."""
    side = result.shape[0]
    for index, chirp in enumerate(result.components):
        near = chirp.aligned_to(truth)
        frequencies = abs(near.alpha - truth.alpha) + abs(near.gamma - truth.gamma)
        rates = abs(near.beta - truth.beta) + abs(near.delta - truth.delta)
        if frequencies * side + rates * side**2 < 4 * math.tau:
            return index
    return None


def _comparison(truth: Component, result: Fit, index: int) -> list[str]:
    estimate = result.components[index].aligned_to(truth)
    return [
        f"  {name:<8}{getattr(truth, name):<8g}{rounded(getattr(estimate, name), error)}"
        for name, error in zip(result.param_names, result.stderr[index].tolist(), strict=True)
    ]


def run(args: argparse.Namespace) -> int:
    with checking_usage():
        y = synthesize((args.size, args.size), TEXTURE, sigma=args.sigma, seed=args.seed)
    if args.plot is not None:
        from ..result.plot.canvas import require_matplotlib

        check_suffix("--plot", args.plot, PICTURE_SUFFIXES)
        require_matplotlib()
        check_distinct([("--plot", args.plot)], [])
        prepare_outputs([("--plot", args.plot)], args.overwrite)
    show(
        f"The five-component texture of Grover, Kundu and Mitra at {args.size} x {args.size},\n"
        f"with noise of sigma {args.sigma:g} (seed {args.seed}). The fit is given only the image."
    )
    from ..fitting import fit

    result = fit(y, progress=shows_progress(None))
    matches = [_match(truth, result) for truth in TEXTURE]
    for number, (truth, index) in enumerate(zip(TEXTURE, matches, strict=True), 1):
        if index is None:
            show(f"\nChirp {number}, of amplitude {truth.amplitude:.2g}, was not found.")
        else:
            heading = f"\nChirp {number:<4}truth   estimate"
            show("\n".join([heading, *_comparison(truth, result, index)]))
    found = len(set(matches) - {None})
    extra = len(result.components) - found
    show(
        f"\nRecovered {found} of {len(TEXTURE)} chirps{f', and {extra} false' if extra else ''}. "
        f"Estimated sigma {result.sigma:.4g}; detection limit {result.detection_limit:.2g}."
    )
    for warning in result.warnings:
        show(f"Warning: {warning}")
    if args.plot:
        from ..result.plot import plot_fit

        draw = functools.partial(plot_fit, result)
        write_picture("--plot", args.plot, draw, "Five-component texture")
    return 0
