"""Tell a false-colour table, whose indices are the measured counts, from a picture's palette."""

import numpy as np

from ..channels import LUMA

NOTE = "Its false-colour table was set aside, and the stored counts read."
#: Fewest entries of a colour scale, and of one that only brightens or darkens: a photograph's
#: few colours do that too, once they are sorted.
_FEWEST, _FEWEST_SORTED = 32, 200
#: How much longer a scale's path through the colours is than that through each fourth entry.
_DETOUR = 1.2
#: Distance from a straight line, as a share of the table's range, that rounding does not explain.
_CURVED = 0.05


def is_false_colour(table: np.ndarray) -> bool:
    """Whether RGB entries follow a smooth curve. On a line, as greys are, luma is as good."""
    changes = np.flatnonzero(np.diff(table, axis=0).any(axis=1))
    if not len(changes) or changes[-1] < _FEWEST:
        return False
    colours = table[: changes[-1] + 1].astype(float)  # Without any padding.
    luma = colours @ LUMA
    if len(colours) < _FEWEST_SORTED and np.abs(np.diff(luma)).sum() < _DETOUR * np.ptp(luma):
        return False
    coarse = np.vstack([colours[::4], colours[-1]])
    path, shortcut = (np.abs(np.diff(each, axis=0)).sum() for each in (colours, coarse))
    centred = colours - colours.mean(axis=0)
    aside = centred @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, :2]
    return bool(path < _DETOUR * shortcut and np.abs(aside).max() > _CURVED * np.ptp(colours))


def indices_of(colours: np.ndarray, table: np.ndarray) -> np.ndarray | None:
    """The entry of an 8-bit table that each RGB pixel has; None if some have none."""
    keys, packed = (each.astype(np.int32) @ [1, 1 << 8, 1 << 16] for each in (table, colours))
    keys, entries = np.unique(keys, return_index=True)
    places = np.searchsorted(keys, packed).clip(max=len(keys) - 1)
    return entries.astype(np.uint8)[places] if (keys[places] == packed).all() else None
