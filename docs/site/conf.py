"""The site, built from the repository's root so that each link works on a code host too."""

import sys
from pathlib import Path

import rse

sys.path.append(str(Path(__file__).parent))

project = "rse"
author = "The rse developers"
copyright = author
release = rse.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "source_pages",
]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "notebooks/*.ipynb", "data/reference/README.md"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the saved outputs, which `make test` checks
nb_render_markdown_format = "myst"  # for the tables of verdicts

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give them in words
napoleon_use_rtype = False
napoleon_use_param = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "rse"
html_theme_options = {"light_css_variables": {"code-font-size": "74%"}}  # fits 100 columns
html_extra_path = ["index.html"]


def _add_contents(app, name, source):
    """Kept out of the README, where a code host would show it as code."""
    if name == root_doc:
        source[0] += "\n" + Path(__file__).with_name("contents.md").read_text(encoding="utf-8")


def setup(app):
    app.connect("source-read", _add_contents)
