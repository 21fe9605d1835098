"""The searches that offer seeds. Each reads what the accepted patterns leave."""

from ..exact.strongest import strongest_chirp
from ..inputs.options import Options
from ..model.frame import frame_for, unaliased
from ..search.seeds import Seed
from ..smooth.decomposition import Decomposition
from ..smooth.image_model import ImageModel
from ..smooth.residual import Remainder
from ..smooth.starting import Background
from .acceptance import least_gain
from .binned import find_binned
from .fields import find_field
from .patterns import ImagePattern
from .rings import find_rings
from .seeds import PatchSeed
from .tile_seeds import find_fringes

Patterns = Decomposition[ImagePattern]


def remainder(found: Patterns, options: Options) -> Remainder:
    return Remainder(found, ImageModel, Background(options.degree, options.choose_degree))


def visible_fringes(found: Patterns, options: Options) -> list[Seed]:
    """From the tile map."""
    data, least, rates = found.data, least_gain(found.states), options.rates
    signs = (1,) if data.is_complex else (1, -1)
    is_field = data.is_complex and not len(found) and rates is None
    return list[Seed](find_field(data) if is_field else []) + [
        seed
        for seed in find_fringes(data.values, data.weights > 0, least)
        if rates is None
        or all(any(rates[0] <= s * rate <= rates[1] for s in signs) for rate in seed.phase[1:4:2])
    ]


def few_rings(found: Patterns, options: Options) -> list[Seed]:
    """Few or sharp rings, from binned copies."""
    data = found.data
    return list(find_binned(data.values, data.weights, options, least_gain(found.states)))


def particles(found: Patterns, options: Options) -> list[Seed]:
    """From the ring bank, which offers them all at once."""
    if any(part.is_particle for part in found.parts):
        return []
    planes, used = found.data.values, found.data.weights > 0
    if len(found):  # A rim would pass for a ring.
        left = remainder(found, options)
        planes, used = left.whitened, used & left.used
    return list(
        find_rings(
            planes,
            None if used.all() else used,
            options.false_alarm,
            rates=options.rates,
            most=2 * (options.n_components or options.max_components),
        )
    )


def global_chirp(left: Remainder, options: Options) -> tuple[Seed, bool]:
    """The best plain chirp, however faint or aliased, and whether it is beyond white noise."""
    frame, box = (
        frame_for(left.data.shape, left.data.is_complex, options.cross_term),
        left.model.box,
    )
    finding = strongest_chirp(left.whitened, left.rss, left.count, left.is_white, frame, options)
    middle = (
        a + n // 2 - side // 2 for a, n, side in zip(box[::2], box.shape, frame.grid, strict=True)
    )
    phase = unaliased(finding.phase, *middle)
    return PatchSeed(box, phase, finding.gain, left.used[box.slices]), finding.is_clear
