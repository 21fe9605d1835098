"""Tables with a row for each pixel: two coordinates, then a value or colours."""

from itertools import combinations

import numpy as np

from ...inputs.timing import Spacing, spacing
from ...limits import MIN_SIDE
from ..channels import from_picture, pick_channel
from ..common import check_size
from ..options import FileProblem, flag
from ..record import Record, held
from .grid import ParsedTable, is_counter

#: Names of the coordinates that run down and across.
_NAMES = (
    ("y", "x"),
    ("row", "col"),
    ("row", "column"),
    ("i", "j"),
    ("lat", "lon"),
    ("latitude", "longitude"),
)
_COLOURS = (("r", "g", "b"), ("red", "green", "blue"))
_PLANES = {*_COLOURS[0], *_COLOURS[1], "a", "alpha"}
#: Columns searched for unnamed coordinates: an index, two coordinates and a value.
_LEADING = 4
#: Most columns of such a table: those, and red, green, blue and alpha.
_WIDEST = 8
#: Most pixels for each row. Scattered points have as many levels as rows, and so far more.
_SPARSEST = 4
#: Least share of distinct points. The x and y of a coarse sensor repeat by chance more often.
_DISTINCT = 0.95
#: Digits of its range to which two values of a coordinate agree if they differ by arithmetic.
_DIGITS = 9

#: The columns of the coordinates that run down and across.
Points = tuple[int, int]


def _levels(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values of a coordinate, and each row's place among them.

    They fall if the file lists them so, as it does where y points up.
    """
    scaled = (column.real - column.real.min()) / (np.ptp(column.real) or 1)
    _, firsts, places = np.unique(scaled.round(_DIGITS), return_index=True, return_inverse=True)
    levels = column.real[firsts]
    if (np.diff(firsts) < 0).all():
        return levels[::-1], len(levels) - 1 - places
    return levels, places


def _form_grid(values: np.ndarray, pair: Points, named: bool) -> bool:
    if not np.isfinite(values[:, pair]).all():
        return False
    (downs, rows), (acrosses, columns) = (_levels(values[:, at]) for at in pair)
    size = len(downs) * len(acrosses)
    if min(len(downs), len(acrosses)) < MIN_SIDE or size > _SPARSEST * len(values):
        return False
    taken = len(np.unique(rows * len(acrosses) + columns))
    if named:
        return taken > _DISTINCT * len(values)
    # Unnamed columns must also take each place once, and all of them or in order.
    in_order = (np.diff(rows) >= 0).all() or (np.diff(rows) <= 0).all()
    return bool(taken == len(values) and (in_order or size == len(values)))


def named_coordinates(grid: ParsedTable, columns: list[int]) -> Points | None:
    """The coordinate columns, if they have a usual pair of names such as y and x."""
    stems = {grid.stem(at).lower(): at for at in columns}
    named = (pair for pair in _NAMES if all(name in stems for name in pair))
    return next(((stems[down], stems[across]) for down, across in named), None)


def find_points(grid: ParsedTable, values: np.ndarray, numeric: list[int]) -> Points | None:
    """The two columns that place each row on a grid, if there are such."""
    if len(numeric) < 3 or len(values) < MIN_SIDE**2:
        return None
    if pair := named_coordinates(grid, numeric):
        return pair if _form_grid(values, pair, True) else None
    for either in combinations(numeric[:_LEADING], 2) if len(numeric) <= _WIDEST else ():
        # The coordinate that changes less often counts the rows.
        slow, fast = sorted(either, key=lambda at: np.count_nonzero(np.diff(values[:, at])))
        if _form_grid(values, (slow, fast), False):
            return slow, fast
    return None


def _places(grid: ParsedTable, values: np.ndarray, column: int) -> tuple[Spacing, np.ndarray]:
    levels, places = _levels(values[:, column])
    if (found := spacing(levels)) is None:
        raise FileProblem(
            f"the coordinates in column {grid.label(column)} are not evenly spaced, as a fit "
            "needs; resample onto an even grid"
        )
    return found, found.places[places]


def value_columns(
    grid: ParsedTable, values: np.ndarray, points: Points, numeric: list[int]
) -> list[int]:
    """The columns that hold the image: not an index, a constant, or colours beside a value."""
    columns = [at for at in numeric if at not in points]
    columns = [at for at in columns if at > min(points) or not is_counter(values[:, at])]
    stems = [grid.stem(at).lower() for at in columns]
    colours = [at for at, stem in zip(columns, stems, strict=True) if stem in _PLANES]
    rest = [at for at in columns if at not in colours and (values[:, at] != values[0, at]).any()]
    if any({*names} <= {*stems} for names in _COLOURS):
        return rest if len(rest) == 1 else colours if not rest else columns
    return rest if len(rest) == 1 and not colours else columns


def from_points(
    grid: ParsedTable, values: np.ndarray, points: Points, columns: list[int], channel: str | None
) -> Record:
    """The image whose pixels are in `columns`. Those that have no row are NaN."""
    (down, rows), (across, places) = (_places(grid, values, at) for at in points)
    where = f"Columns {grid.label(points[0])} and {grid.label(points[1])}"
    if len(np.unique(rows * across.length + places)) < len(values):
        raise FileProblem(f"{where.lower()} give some points twice; save one image in a table")
    check_size((down.length, across.length), len(columns))
    samples = grid.samples(values, columns)
    planes = np.full((down.length, across.length, len(columns)), np.nan, samples.dtype)
    planes[rows, places] = samples
    stems = tuple(grid.stem(at).lower() for at in columns)
    is_colour = stems[:3] in _COLOURS and stems[3:] in ((), ("a",), ("alpha",))
    if is_colour or (channel == "luma" and len(columns) == 3):
        image = from_picture(planes, channel).noting("The colour columns were read as a picture.")
    elif len(columns) == 1 or channel is not None:
        image = held(pick_channel(planes, channel))
    else:
        colour = f", or {flag('channel', 'luma')} if they are colours" * (len(columns) == 3)
        raise FileProblem(
            f"each point of the image has {len(columns)} values: {grid.offer(columns)}; "
            f"pass {flag('select')} for one{colour}"
        )
    notes = [f"{where} are the coordinates of an image, whose values are in {grid.offer(columns)}."]
    if absent := down.length * across.length - len(values):
        notes.append(f"Points that have no row are left out: {absent:,} of them.")
    jitters = [found.jitter for found in (down, across) if found.jitter]
    if jitter := max(jitters, key=lambda each: each.rms, default=None):
        notes.append(f"The coordinates are uneven by up to {jitter.largest:.1%} of a step.")
    return held(image[:], None, (*notes, *image.notes), jitter)
