"""How `make docs` builds the manual as a site."""

from docutils import nodes
from latex2mathml.converter import convert

from pyrecover import __version__ as release

project = "pyrecover"
html_title = f"pyrecover {release}"
html_theme = "furo"
html_show_copyright = False
html_math_renderer = "mathml"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True}
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False
default_role = "literal"


def write_math(writer, node):
    """Typeset a formula as MathML, which a browser shows with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    # The converter knows `aligned` under another name, and Chromium aligns columns only by style.
    latex = node.astext().replace("{aligned}", "{align*}")
    mathml = convert(latex, display="block" if is_block else "inline")
    mathml = mathml.replace('columnalign="left"', 'style="text-align: left"')
    writer.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
