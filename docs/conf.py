"""The site's Sphinx configuration. Build it with ``sphinx-build -W docs build/html``."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import chirp_fast

#: The pages under each page. They stand here so that the pages themselves stay plain Markdown.
CONTENTS = {
    "index": [
        "Guide <guide>",
        "Examples <gallery/index>",
        "Python <api>",
        "Command <cli>",
        "Method <method>",
        "Contributing <contributing>",
    ],
    "guide": [
        "images",
        "signals",
        "locate",
        "demodulation",
        "stacks",
        "options",
        "batches",
        "files",
        "saving",
        "troubleshooting",
        "limits",
    ],
    "method": ["measured", "accuracy", "tables", "performance"],
}

project = "chirp_fast"
release = chirp_fast.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"
highlight_language = "none"

myst_heading_anchors = 3
# Or its page and that of `fit` would be one file on macOS and Windows.
autosummary_filename_map = {"chirp_fast.Fit": "chirp_fast.Fit-class"}
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
numpydoc_show_class_members = False
copybutton_exclude = ".linenos, .gp, .go"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "ExampleTitleSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "min_reported_time": float("inf"),
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {page: [] for page in ("index", "cli", "contributing")}
html_theme_options = {"header_links_before_dropdown": len(CONTENTS["index"]), "show_toc_level": 2}


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Turn a page that is written for the repository into one of the site."""
    text = source[0]
    if name == "index":
        readme = Path(app.srcdir).parent / "README.md"
        app.env.note_dependency(readme)
        text = readme.read_text(encoding="utf-8").replace("](docs/", "](")
    text = re.sub(r"\]\((?:\.\./)?examples/(\w+)\.py\)", r"](gallery/\1.rst)", text)
    text = re.sub(r"\]\((?:\.\./)?examples/?\)", "](gallery/index.rst)", text)
    text = text.replace("](CITATION.cff)", "](../CITATION.cff)")
    text = text.replace("](../README.md", "](index.md")
    if name in CONTENTS:
        # Ahead of the first section, or the pages would be filed under the last one.
        title, _, rest = text.partition("\n")
        text = "\n".join([title, "```{toctree}", ":hidden:", *CONTENTS[name], "```", rest])
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
