"""Settings of the documentation site: `python start.py docs`. Building it needs no network.

Sphinx reads the whole repository as its source, so that the pages' links are the same here as on a git host.
"""

import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT), str(ROOT / "docs" / "_site"), str(ROOT / "tests")]

import msml  # noqa: E402

project = html_title = "msml"
author = "The msml maintainers"
release = msml.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "reference_pages"]

root_doc = "README"
include_patterns = ["README.md", "docs/**", "models/*.md", "datasets/*.md"]
exclude_patterns = [".*", "site"]
myst_heading_anchors = 4
smartquotes = False  # it would curl the quotes of values that are meant to be typed

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]

# The side bar. It is added to the README here, because a git host would show it as code.
CONTENTS = {
    "Start": ["docs/tutorials/index", "docs/results", "docs/tuning"],
    "Methods": [
        f"docs/{name}" for name in ("deconvolve", "champ", "binding", "hdx", "ppant", "ppant-search")
    ],
    "Look up": ["docs/reference/index", "docs/api/index", "docs/figures"],
    "Shipped models and data": ["models/*", "datasets/*"],
    "For maintainers": ["docs/architecture"],
}
TUTORIALS = ["kd", "nonspecific", "hdx", "champ", "ppant"]


def _toctree(pages, caption=""):
    options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def _add_contents(app, page, source):
    if page == root_doc:
        source[0] += "".join(_toctree(pages, caption) for caption, pages in CONTENTS.items())
    elif page == "docs/tutorials/index":
        source[0] += _toctree(TUTORIALS)
    elif page == "docs/reference/index":
        source[0] += _toctree(["*"])


def _add_index_page(app, error):
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index_page)
