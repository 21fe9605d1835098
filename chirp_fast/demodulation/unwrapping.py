"""Unwrap a phase where it is seen."""

import math

import numpy as np


def _integrated(angle: np.ndarray, seen: np.ndarray) -> np.ndarray | None:
    """Along each row's runs, and then from run to run (Itoh); None if that depends on the path."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    turns = np.rint(np.diff(angle, prepend=0) / math.tau).astype(np.int32).cumsum(1, np.int32)
    phase, is_pair = angle - math.tau * turns, seen[1:] & seen[:-1]
    steps = np.rint(np.diff(phase, axis=0) / math.tau).astype(np.int32)
    if ((steps[:, 1:] != steps[:, :-1]) & is_pair[:, 1:] & is_pair[:, :-1]).any():
        return None
    runs = (seen & np.diff(seen, prepend=False)).cumsum(dtype=np.int32).reshape(seen.shape)
    is_first = is_pair & np.diff(is_pair, prepend=False)
    above, below, steps = runs[:-1][is_first], runs[1:][is_first], steps[is_first]
    size = int(runs[-1, -1]) + 1
    # Run 0 is none, and leads to one run of each part.
    links = csr_array((np.ones(len(above)), (above, below)), (size, size))
    roots = np.unique(connected_components(links, False)[1], return_index=True)[1]
    links += csr_array((np.ones(len(roots)), (0 * roots, roots)), (size, size))
    order, parents = breadth_first_order(links, 0, False)
    rises, offsets = np.zeros(size, int), [0] * size
    for own, other, sign in (below, above, 1), (above, below, -1):
        is_child = parents[own] == other
        rises[own[is_child]] = sign * steps[is_child]
    for run, parent, rise in np.column_stack([order, parents[order], rises[order]])[1:].tolist():
        offsets[run] = offsets[parent] + rise
    totals = np.array(offsets)
    is_closed = np.array_equal(totals[below] - totals[above], steps)  # Round every hole.
    return phase - math.tau * totals[runs] if is_closed else None


def unwrapped(angle: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """`angle` unwrapped where it is `seen`, each connected part up to its own multiple of 2π.

    An image with residues is unwrapped in the order of reliability (Herráez et al., Applied Optics
    41, 2002), which takes ten times as long.
    """
    angle = angle.astype(float)
    if 1 in angle.shape:
        angle[seen] = np.unwrap(angle[seen])
        return angle
    if (phase := _integrated(np.where(seen, angle, 0), seen)) is None:
        from skimage.restoration import unwrap_phase

        # The library ranks the outermost samples at random, so they are ones that it leaves out.
        padded = np.ma.MaskedArray(np.pad(angle, 1), np.pad(~seen, 1, constant_values=True))
        phase = unwrap_phase(padded).data[1:-1, 1:-1]
    return np.where(seen, phase, angle)
