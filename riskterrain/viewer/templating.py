"""The HTML templates. They escape all that they are given."""

import jinja2

from riskterrain.viewer import palette

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("riskterrain.viewer"), autoescape=True, undefined=jinja2.StrictUndefined
)
TEMPLATES.globals["palette"] = palette
