"""The manual as a site: `make docs`. It loads nothing from the network."""

import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "_site"))

_package = tomllib.loads((HERE.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
project = _package["name"]
release = _package["version"]

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "plain_docstrings",
    "reference",
    "markdown_pages",
    "formulas",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# In a Unicode formula a prime or a double minus must stay as typed.
smartquotes = False
default_role = "literal"

autodoc_default_options = {"members": True, "inherited-members": "tuple,list,BaseException"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_math_renderer = "mathml"
html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
