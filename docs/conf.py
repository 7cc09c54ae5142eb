"""The manual as a site. Its formulas become MathML, so that it needs no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.writers.html5 import HTML5Translator

project = html_title = "dissipfem"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
html_theme = "furo"
html_show_copyright = False
html_extra_path = ["config.schema.json"]
html_static_path = ["style"]
html_css_files = ["formulas.css"]
html_math_renderer = "mathml"
exclude_patterns = ["README.md"]  # The index includes it.


def typeset(translator: HTML5Translator, node: nodes.Element) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    formula = convert(node.astext(), display=display)
    if unknown := re.search(r"\\[a-zA-Z]+", formula):
        raise SphinxError(f"{unknown[0]} is not known, in the formula {node.astext()}")
    spaced = r'<mo lspace="0.17em" rspace="0.17em">\1</mo>'
    translator.body.append(re.sub(r"<mi>(sin|cos|tan|ln|arccos)</mi>", spaced, formula))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
