"""The HTML templates of `report`. They escape all that they are given, so that users' text stays text."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template


@cache
def _environment() -> Environment:
    return Environment(loader=PackageLoader("glasswave.report.html", "."), autoescape=True, undefined=StrictUndefined)


def template(name: str) -> Template:
    """Return the template at `name`, a path from this module's folder."""
    return _environment().get_template(name)
