"""Sphinx's settings. `make site` builds the manual."""

import sys
from pathlib import Path

import kfgen

sys.path.insert(0, str(Path(__file__).parents[1]))

project, release = "kfgen", kfgen.__version__
copyright = "the kfgen developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "tools.manual.references"]
html_theme = "furo"
smartquotes = False  # which would turn the dashes of an option into one
default_role = "code"
highlight_language = "none"
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "exclude-members": "model_config, model_post_init"}
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 90
