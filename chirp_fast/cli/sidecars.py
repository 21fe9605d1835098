"""The other files that an input is read from."""

import json
import os
from contextlib import suppress


def _of_sigmf(stem: str) -> list[str]:
    meta, data = f"{stem}.sigmf-meta", f"{stem}.sigmf-data"
    with open(meta, "rb") as stream:
        named = json.load(stream)["global"].get("core:dataset", data)
    return [os.path.basename(name) for name in (meta, named)]


def _of_hdf5(path: str) -> list[str]:
    import h5py

    names: list[str] = []

    def visit(name: str, link: object) -> None:
        if isinstance(link, h5py.ExternalLink):
            names.append(link.filename)
        elif isinstance(link, h5py.HardLink) and isinstance(node := file[name], h5py.Dataset):
            names.extend(stored[0] for stored in node.external or ())
            names.extend(s.file_name for s in (node.virtual_sources() if node.is_virtual else ()))

    with h5py.File(path, "r") as file:
        file.visititems_links(visit)
    return names


def sidecars(path: str) -> list[str]:
    """The other half of a SigMF recording, or the files that an HDF5 file links to."""
    stem, suffix = os.path.splitext(path)
    names = []
    with suppress(Exception):  # The reader will say what is wrong with the file.
        if suffix.lower() in (".sigmf-meta", ".sigmf-data"):
            names = _of_sigmf(stem)
        elif suffix.lower() in (".h5", ".hdf5", ".hdf", ".nxs", ".nc"):
            names = _of_hdf5(path)
    beside = {os.path.join(os.path.dirname(path), name) for name in names}
    return sorted(filter(os.path.isfile, beside - {path}))
