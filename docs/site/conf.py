"""The site, built from the repository's root so that each link works on a code host too."""

import os
import sys
from pathlib import Path

from sphinx_gallery.sorting import ExplicitOrder

import rse

sys.path.append(str(Path(__file__).parent))
# Without this, Dask fills the log of the build while the cluster example runs.
os.environ["DASK_LOGGING__DISTRIBUTED"] = "warning"

project = "rse"
author = "The rse developers"
copyright = author
release = rse.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_gallery.gen_gallery",
    "source_pages",
]
root_doc = "README"
include_patterns = [
    "*.md",
    "docs/*.md",
    "docs/appendix/*.md",
    "docs/gallery/*.rst",  # not the notebooks beside them, which MyST-NB would read as pages too
    "notebooks/*.ipynb",
    "data/reference/README.md",
    "benchmarks/README.md",
    "tests/README.md",
]

# An example runs again only if its script has changed. Delete docs/gallery to run all of them, or
# pass `-D plot_gallery=0` to sphinx-build to run none.
sphinx_gallery_conf = {
    "examples_dirs": "docs/examples",
    "gallery_dirs": "docs/gallery",  # generated, and ignored by git
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(
        [
            "dielectric_resonator_antenna.py",
            "microdisk_whispering_gallery.py",
            "coated_sphere.py",
            "gold_nanorod_on_glass.py",
            "nanoparticle_on_mirror.py",
            "disk_on_wafer.py",
            "bowtie_antenna.py",
            "supercavity_mode.py",
            "*",
            "published_results.py",
        ]
    ),
    "abort_on_example_error": True,
    "capture_repr": (),  # show only what a script prints, and not the value of its last expression
    "download_all_examples": False,
    "write_computation_times": False,  # this would write a page into the repository's root
    "image_srcset": ["2x"],
}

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
