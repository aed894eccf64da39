"""Sphinx's settings. Build with `sphinx-build -W docs build/html`."""

from dwave_clump import __version__

project, release, copyright = "dwave-clump", __version__, "the dwave-clump authors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
napoleon_use_ivar = True

html_theme, html_title = "furo", project
