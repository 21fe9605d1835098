"""Decide what a text table holds: an image, or a signal beside its times or indices."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...inputs.timing import EXACT, is_monotonic, names_time, spacing, units_per_second
from ...limits import MIN_LENGTH, MIN_SIDE
from ..channels import pick_channel
from ..common import find_name, position
from ..gaps import with_gaps
from ..options import FileProblem, Request, flag
from ..placing import on_axis
from ..record import Record, held
from ..settings import AGREEING, stated_timing
from .cells import is_number, tidy
from .dialect import Lines, blocks
from .grid import ParsedTable, is_counter, is_ramp, names_axis
from .labview import segment_breaks
from .points import find_points, from_points, named_coordinates, value_columns
from .preamble import settings
from .text import read_grid
from .totals import count_totals, may_end_in_sum

#: Rows for each column beyond which a table with rising first column looks like channels.
_TALL = 8
_IQ_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))
#: Names that programs give the columns of a matrix: V1 in R, Var1 in MATLAB, X0 in ImageJ.
_MATRIX_NAME = re.compile(r"(v|var|x|c|col|column|px|pixel)[ _]?\d+", re.IGNORECASE)
_ERROR_NAME = re.compile(
    r"(.*[ _]|mag|flux|rv|std|y)?(err(or)?s?|unc\w*|sig(ma)?|std|sd)([ _].*)?|e_.*"
)


def _selected(grid: ParsedTable, select: str, numeric: list[int]) -> list[int]:
    def find(text: str) -> list[int]:
        place = position(text, len(grid.names))
        for names in (grid.names, [grid.stem(at) for at in range(len(grid.names))]):
            place = find_name(tidy(text), names) if place is None else place
        if place is not None:
            return [place] if place in numeric else []
        if text == "all":
            return numeric
        if span := re.fullmatch(r"(-?\d+)?:(-?\d+)?", text):
            start, stop = (int(end) if end else None for end in span.groups())
            return [at for at in range(len(grid.names))[start:stop] if at in numeric]
        return []

    parts = [find(select)] if find(select) else [find(part.strip()) for part in select.split(",")]
    if not all(parts):
        garbled = not "".join(grid.names).isascii()
        raise FileProblem(
            f"there is no column of numbers {select!r}; pass {flag('select')} with one of: "
            + grid.offer(numeric)
            + (f"; if the names look wrong, pass {flag('encoding')}" if garbled else "")
        )
    return [column for part in parts for column in part]


def _is_time(grid: ParsedTable, column: int) -> bool:
    name = grid.names[column]
    timed = names_time(name) or units_per_second(name) is not None
    return timed or grid.kinds[column] == "date"


def _axes(grid: ParsedTable, values: np.ndarray, numeric: list[int]) -> list[int]:
    """The columns that say where a sample is, not what it is."""
    axes = [column for column, kind in enumerate(grid.kinds) if kind == "date"]
    wide = len(numeric) >= MIN_SIDE
    if wide and all(is_ramp(values[:, column]) for column in numeric):
        return axes
    for place, column in enumerate(numeric):
        name, cells = grid.names[column], values[:, column]
        leading = place <= len(axes) and column != numeric[-1] and {*numeric[:place]} <= {*axes}
        if names_axis(name):
            # Times that repeat or turn back are still times, and must not pass for even.
            found = is_monotonic(cells[~np.isnan(cells)]) or (leading and names_time(name))
        elif wide:
            found = (leading or column == numeric[-1]) and is_ramp(cells)
        else:
            rising = leading and is_monotonic(cells[~np.isnan(cells)])
            found = rising or is_ramp(cells)
        if found and set(numeric) - {*axes, column}:
            axes.append(column)
    return axes


def _uneven_axis(values: np.ndarray, others: list[int], chosen: int) -> list[int]:
    """An unnamed column at the table's edge that is too uneven to tell from data by itself."""
    edges = [at for at in others[:1] if at < chosen] + [at for at in others[-1:] if at > chosen]
    long = len(values) > _TALL * (len(others) + 1)
    return [at for at in edges if long and is_monotonic(values[:, at])][:1]


def _error_column(grid: ParsedTable, others: list[int], column: int, axes: list[int]) -> int | None:
    """The column of errors after that of a signal at uneven times, as in a light curve."""
    rows = grid.filled_rows()
    if column + 1 not in others or not axes or any(spacing(rows[:, at]) for at in axes):
        return None
    name, errors = grid.stem(column + 1).lower(), rows[:, column + 1]
    if errors.imag.any() or not (errors.real > 0).any():
        return None
    if name:
        own = grid.stem(column).lower()
        is_named = _ERROR_NAME.fullmatch(name) or name in (f"d{own}", f"e{own}", f"{own}err")
        return column + 1 if is_named else None
    is_small = errors.real.min() > 0 and np.median(errors.real) < 2 * np.nanstd(rows[:, column])
    return column + 1 if is_small and len(grid.names) == 3 else None


def _drop_empty_rows(grid: ParsedTable, has_axis: bool, blanks: str | None) -> None:
    empty = list(grid.empty_rows)
    if not empty or (blanks == "missing" and not has_axis):
        return
    double_spaced = len(empty) > 1 and empty == list(range(1, len(grid.values), 2))
    if blanks is None and not has_axis and not double_spaced:
        raise FileProblem(
            f"line {grid.empty_rows[empty[0]]} is empty, which may or may not stand for missing "
            f"samples; pass {flag('blanks', 'missing')} or {flag('blanks', 'ignore')}"
        )
    grid.drop_rows(empty)


def _in_segments(grid: ParsedTable, signal: np.ndarray) -> Record:
    """A signal that has no times, with the breaks that comments among its rows stand for."""
    breaks = segment_breaks(grid.remarks, grid.timing.rate)
    record = with_gaps(held(signal), breaks, "its blocks of rows")
    if may_end_in_sum(signal):
        record = record.noting("The last row is the sum of the others, and may be a total.")
    return grid.timing.applied(record)


def _shortfall(grid: ParsedTable) -> list[str]:
    """A note if the settings count more samples than the last segment has."""
    count, stated = len(grid.values), grid.timing.length
    for first, header in grid.remarks.items():
        if any("End_of_Header" in line for line in header):
            count, stated = len(grid.values) - first, stated_timing(settings(header)).length
    note = f"It may be cut short: its settings count {stated:,} samples where it has {count:,}."
    return [note] * (count < stated)


def _on_axis(
    grid: ParsedTable, samples: np.ndarray, axis: int, insist: bool, errors: int | None
) -> Record:
    """Place a signal on the even grid of its time or index column, or give it those times."""
    times = grid.values[:, axis]
    stated = ~(np.isnan(times) & np.isnan(samples))
    times, samples = (times, samples) if stated.all() else (times[stated], samples[stated])
    unit = 1.0 if grid.kinds[axis] == "date" else units_per_second(grid.names[axis])
    found = spacing(times) if unit is None and any(grid.timing) else None
    rate = grid.timing.rate
    counts = found is not None and found.step == 1
    if found and not counts:
        unit = grid.timing.unit
        for scale in (1.0, 1e3, 1e6, 1e9) if rate else ():
            if abs(found.step * (rate or 0) / scale - 1) < AGREEING:
                unit = scale
    label, timed = f"column {grid.label(axis)}", _is_time(grid, axis)
    signal = on_axis(samples, times, label, unit, is_time=timed, insist=insist, stated_rate=rate)
    signal = grid.timing.applied(signal) if counts or grid.timing.doubt else signal
    if signal.times and errors is not None:
        sizes = grid.values[stated, errors].real
        is_known = sizes > 0
        note = f"Column {grid.label(errors)} is the errors, which weight the samples"
        note += f"; {np.sum(~is_known)} without one are left out" * (not is_known.all())
        weights = (sizes[is_known].min() / np.where(is_known, sizes, np.inf)) ** 2
        signal = replace(signal, weights=weights).noting(f"{note}.")
    if signal.times:
        return signal
    if np.isnan(times[-1]):
        signal = signal.noting("The last row has no time, and may be a total; it was kept.")
    if timed and unit is None and not signal.sample_rate:
        return signal.noting(f"Column {grid.label(axis)} states no unit, so gives no sample rate.")
    return signal


def _is_image(grid: ParsedTable, columns: list[int], axes: list[int]) -> bool:
    """Whether several columns are the columns of one picture, not separate signals."""
    if len(columns) < MIN_SIDE or any(_is_time(grid, axis) for axis in axes):
        return False
    names = [grid.names[column] for column in columns]
    if any(names):
        return all(is_number(name) or _MATRIX_NAME.fullmatch(name) for name in names)
    tall = len(grid.values) > _TALL * len(columns)
    first = grid.values[:, (axes or columns)[0]]
    # Uneven times, unlike the edge of an image, do not resemble the columns beside them.
    others = grid.values[:, columns[1:MIN_SIDE]].T
    alone = not axes and len(first) >= 2 * MIN_LENGTH and not any(map(is_monotonic, others))
    alone = alone and bool(np.abs(np.diff(others[0])).sum() > 2 * abs(others[0, -1] - others[0, 0]))
    return not ((tall or alone) and is_monotonic(first))


def _steps_evenly(row: np.ndarray) -> bool:
    steps = np.diff(row)
    return bool(is_monotonic(row) and np.allclose(steps, steps[0], rtol=EXACT, atol=0))


def _alone_monotonic(grid: ParsedTable, numeric: list[int]) -> bool:
    """Whether the first row, past its corner, runs one way and the next few do not."""
    first, *others = grid.values[:MIN_SIDE, numeric[1:]]
    strictly = is_monotonic(first) and np.diff(first).all()
    return bool(strictly and not any(map(is_monotonic, others)))


def _lift_numbered_header(grid: ParsedTable, numeric: list[int]) -> ParsedTable:
    """A first row of column numbers or coordinates is a header, though it parses as data."""
    if any(grid.names) or len(grid.values) <= MIN_SIDE or len(numeric) < 2:
        return grid
    top, second = grid.values[:2, numeric]
    if len(numeric) < MIN_SIDE:
        # Under pandas' "0,1", times start again from 0.
        is_header = top.tolist() == list(range(len(top))) and second[0] == 0
        is_header = is_header and is_ramp(grid.values[1:, numeric[0]])
    else:
        # The corner of a table with an index is empty, or anything.
        cornered = np.isnan(top[0]) or is_ramp(grid.values[1:, numeric[0]])
        coordinates = top[1:] if cornered else top
        is_header = (
            is_counter(top)
            or is_ramp(coordinates)
            or (_steps_evenly(top) and not _steps_evenly(second))
        )
        is_header = is_header and not is_ramp(second[1:])
        if not is_header and len(coordinates) >= MIN_LENGTH and _alone_monotonic(grid, numeric):
            # Coordinates may be rounded or uneven, but so may an image's edge be a slope.
            is_header = bool(cornered) or spacing(coordinates) is not None
            if not is_ramp(coordinates):
                fate = "coordinates, and as even" if is_header else "data"
                doubt = (
                    f"The first row runs one way in uneven steps, and was taken as {fate}; "
                    f"{flag('skip', 1)} drops it, and {flag('select', 'all')} keeps it."
                )
                grid = replace(grid, notes=[*grid.notes, doubt])
    if not is_header:
        return grid
    grid.names = ["" if np.isnan(value) else f"{value:g}" for value in grid.values[0].real]
    grid.notes.append("The first row numbers the columns, so it was not read as data.")
    grid.drop_rows([0])
    return grid


def _upright(grid: ParsedTable, numeric: list[int]) -> ParsedTable:
    """Transpose a table of a few long rows, which are signals written across the page."""
    count = len(grid.values)
    if count >= MIN_SIDE or len(numeric) < (MIN_LENGTH if count > 1 else 2) or grid.empty_rows:
        return grid
    values = grid.values[:, numeric[0] : numeric[-1] + 1].T
    notes = ["The table runs across the page, so its rows are its columns."] * (count > 1)
    return ParsedTable(
        values, [""] * count, ["number"] * count, {}, grid.notes + notes, grid.timing
    )


def _numeric(grid: ParsedTable) -> list[int]:
    """The columns of numbers, with the empty ones that lie inside an image."""
    used = [not np.isnan(column).all() for column in grid.values.T]
    filled = [at for at, kind in enumerate(grid.kinds) if used[at] and kind != "date"]
    if not filled:
        raise FileProblem("there are no numbers in this text")
    if len(filled) == len(grid.values) == 1:
        raise FileProblem("there is a single number in this text, not a signal or an image")
    if len(filled) < MIN_SIDE:
        return filled
    span = filled + [at for at, kind in enumerate(grid.kinds) if kind == "number"]
    return [at for at in range(min(span), max(span) + 1) if grid.kinds[at] in ("number", "empty")]


def _implied_channel(grid: ParsedTable, columns: list[int]) -> str | None:
    return "iq" if tuple(grid.stem(at).lower() for at in columns) in _IQ_NAMES else None


def read_table(stream: BinaryIO, request: Request) -> Record:
    return from_lines(blocks(stream, request), request)


def from_lines(source: Iterator[Lines], request: Request) -> Record:
    """Read the lines of a table as a signal or an image."""
    grid = read_grid(source, request)
    if request.select != "all":
        grid = _lift_numbered_header(grid, _numeric(grid))
        grid = _upright(grid, _numeric(grid))
    numeric = _numeric(grid)
    filled = grid.filled_rows()
    if request.select != "all" and (points := find_points(grid, filled, numeric)):
        columns = value_columns(grid, filled, points, numeric)
        columns = columns if request.select is None else _selected(grid, request.select, numeric)
        if columns and not {*columns} & {*points}:
            channel = request.channel or _implied_channel(grid, columns)
            return from_points(grid, filled, points, columns, channel).noting(*grid.notes)
    axes = _axes(grid, filled, numeric)
    if request.select is None:
        columns = [column for column in numeric if column not in axes]
        notes = [f"Column {grid.label(at)} is a time or an index, not data." for at in axes]
        if words := [at for at, kind in enumerate(grid.kinds) if kind == "text"]:
            notes.append(f"Columns of text were passed over: {grid.offer(words)}.")
        if blank := [at for at in range(numeric[0]) if grid.kinds[at] == "empty"]:
            notes.append(f"Empty columns were passed over: {grid.offer(blank)}.")
    else:
        columns, notes = _selected(grid, request.select, numeric), []
        axes = [axis for axis in axes if axis not in columns]
        if len(columns) == 1 and not axes:
            axes = _uneven_axis(filled, [at for at in numeric if at not in columns], columns[0])
        if any(grid.stem(at) == request.select for at in numeric if at not in columns):
            notes.append(f"Numbers count the columns from 0, so {grid.offer(columns)} was read.")
    channel = request.channel
    if channel is None and (channel := _implied_channel(grid, columns)):
        notes.append(f"Columns {grid.offer(columns)} were joined into complex samples.")
    errors = None
    if channel is None and len(columns) <= 1 + (request.select is None) and columns:
        errors = _error_column(grid, [at for at in numeric if at not in axes], columns[0], axes)
        columns = [at for at in columns if at != errors]
    is_signal = len(columns) == 1 or channel is not None
    _drop_empty_rows(grid, is_signal and bool(axes), request.blanks)
    samples = grid.samples(grid.values, columns)
    if not is_signal:
        if request.select is None and not _is_image(grid, columns, axes):
            whole = f"{columns[0]}:" if axes else "all"
            other = f", {flag('select', whole)} for an image" if len(columns) >= MIN_SIDE else ""
            other = f", or {flag('channel', 'iq')} for I and Q" if len(columns) == 2 else other
            raise FileProblem(
                f"there are {len(columns)} columns of samples: {grid.offer(columns)}; "
                f"pass {flag('select')} for one{other}"
            )
        if request.select is None and len(samples) > _TALL**2 * len(columns):
            notes.append(f"The columns were read as a narrow image; {flag('select')} takes one.")
        if request.select is None and (totals := count_totals(samples.T)):
            samples = samples[:, :-totals]
            notes.append(f"The totals from column {columns[-totals]} on were left out.")
        return held(samples).noting(*grid.notes, *notes)
    signal = pick_channel(samples, channel)
    if not axes and (points := named_coordinates(grid, [*{*numeric} - {*columns}])):
        notes.append(
            f"Columns {grid.offer(sorted(points))} form no grid, so the rows were read as a "
            "signal; for an image, resample the points onto an even grid."
        )
    if not axes and request.select is None and is_ramp(signal):
        name = grid.names[columns[0]]
        if len(grid.kinds) > 1 or names_axis(name):
            raise FileProblem(
                f"the only column of numbers, {grid.label(columns[0])}, is a time or an index; "
                f"check the other columns, or pass {flag('select', columns[0])} to read it"
            )
        notes.append("The only column rises or falls evenly, like a time or an index.")
    if axes:
        # A unit gives the sample rate, so prefer the column that has one.
        scales = [units_per_second(name) for name in grid.names]
        axis = max(axes, key=lambda at: (bool(scales[at]), _is_time(grid, at)))
        record = _on_axis(grid, signal, axis, request.select is not None, errors)
    else:
        record = _in_segments(grid, signal)
    return record.noting(*grid.notes, *notes, *_shortfall(grid))
