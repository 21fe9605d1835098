"""Redraw the pictures that the pages take from the examples: ``python docs/draw_pictures.py``."""

import runpy
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np

DOCS = Path(__file__).parent
#: Inches, at 100 dots each: the README's three pictures stand side by side.
FRONT = (4, 3)
LABEL = {"color": "white", "size": 15, "va": "top", "bbox": {"color": "black", "alpha": 0.7}}


def run(example: str, picture: str) -> dict[str, Any]:
    """Run an example, save its figure as `picture`, and return its variables."""
    with mock.patch.object(plt, "show"):
        variables = runpy.run_path(str(DOCS.parent / "examples" / example))
    plt.savefig(DOCS / "images" / picture, dpi=80)
    return variables


def split(picture: str, data: np.ndarray, found: np.ndarray, name: str, column: int) -> None:
    """Draw the data left of a column, and what was found in them right of it."""
    panel = plt.figure(figsize=FRONT, facecolor="black").add_axes((0, 0, 1, 1))
    is_left = np.indices(data.shape)[1] < column
    panel.imshow(np.where(is_left, data, np.nan), cmap="gray")
    panel.imshow(np.where(is_left, np.nan, found), vmin=np.nanmin(found), vmax=np.nanmax(found))
    panel.axvline(column - 0.5, color="white")
    panel.text(0.03, 0.96, "data", transform=panel.transAxes, **LABEL)
    panel.text(0.97, 0.96, name, transform=panel.transAxes, ha="right", **LABEL)
    panel.set_axis_off()
    plt.savefig(DOCS / "images" / picture, dpi=100)


def first_panel(picture: str) -> None:
    """Draw only the first panel of the current figure."""
    figure = plt.gcf()
    figure.set_layout_engine("none")
    figure.set_size_inches(FRONT)
    figure.suptitle("")
    for panel in [*figure.axes[1:], *figure.axes[0].child_axes]:
        panel.set_visible(False)
    figure.axes[0].set(position=(0.18, 0.1, 0.8, 0.88), xlabel="", ylabel="")
    figure.axes[0].locator_params(nbins=4)
    figure.savefig(DOCS / "images" / picture, dpi=100)


if __name__ == "__main__":
    plt.switch_backend("agg")
    run("denoise_texture.py", "texture.png")

    lens = run("lens_radius.py", "rings.png")
    rings = lens["result"].patterns[0]
    fitted = np.where(rings.envelope > 0, rings.fitted, np.nan)
    split("front_rings.png", lens["photograph"](), fitted, "fit", 216)

    cells = run("hologram_cells.py", "hologram_cells.png")
    split("front_cells.png", cells["hologram"](), cells["wave"].phase, "phase", 170)

    run("phase_steps.py", "phase_steps.png")
    run("count_fringes.py", "count_fringes.png")
    run("variable_star.py", "variable_star.png")

    run("antenna_array.py", "antenna_array.png")

    run("locate_calls.py", "calls.png")
    first_panel("front_calls.png")
