"""Access to the templates, which lie in the folder beside this module."""

from typing import TYPE_CHECKING

from pyrecover import __version__

if TYPE_CHECKING:
    from jinja2 import Environment


def environment() -> "Environment":
    """A new Jinja environment. In a template that ends in .html, every value is escaped."""
    import jinja2

    found = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=jinja2.select_autoescape(),
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.do"],
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.globals["version"] = __version__
    return found
