"""Configures the manual's site. `make docs` builds it from the root of the repository."""

import sys
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import fastrap

sys.path.insert(0, str(Path(__file__).parent))

project, release = "fastrap", fastrap.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["site_api", "site_math", "site_navigation"]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "site"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = False  # so that two prices in one line are not a formula
myst_heading_anchors = 3
lexers["csv"] = TextLexer()
nb_execution_mode = "off"  # The notebooks are saved with their outputs.

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Options", "params_style"), ("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"fastrap {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_show_sphinx = False
