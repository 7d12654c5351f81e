"""http.md, from the app's OpenAPI description."""

from collections.abc import Iterator
from typing import Any

from manual.reference.markdown import choices, literal, paragraphs, sentence, span, table
from riskterrain.app.application import application
from riskterrain.app.asked import Settings
from riskterrain.app.site import Site
from riskterrain.assessment.sora.settings import Sora
from riskterrain.scenario import Scenario

_OPENING = """\
This page lists the routes that `riskterrain app` serves. The app's own page uses only these routes, and your programs
can use them too. [The app](../app.md) has examples and the limits. A running app describes its routes at
`/openapi.json`.

- Give the keys in the query of the address. Heights are in metres above the ground.
- If the app has a token, send the header `Authorization: Bearer TOKEN`.
- A route that cannot be found and a mission that fails are answers with the status 200, so read `found` and `passes`.
- Bad input, such as an unknown key, gets the status 400 and one message under `error`. A full queue gets 429.
- Many answers have the [JSON keys](json.md) of a command. Routes and checks leave out the figures under `median`."""
_SETTINGS = """\
The app keeps no settings for a visitor, so every request carries its own. The routes that say so take these keys. A
setting that you leave out stays as the terrain has it."""
# A key that the app does not describe means what it means in a file.
_USUAL = {key: field.description for model in (Sora, Scenario) for key, field in model.model_fields.items()}
_HEADER = ("key", "meaning", "values", "default")
_BOUNDS = {"exclusiveMinimum": "gt", "minimum": "ge", "exclusiveMaximum": "lt", "maximum": "le"}
_WORDS = {"boolean": "`true` or `false`", "integer": "whole number", "number": "number", "string": "text"}


def description() -> dict[str, Any]:
    """What the app serves at /openapi.json, taken from behind its guard."""
    guarded: Any = application(Site())
    return dict(guarded._app.openapi())


def _row(parameter: dict[str, Any]) -> tuple[str, str, str, str]:
    schema = parameter["schema"]
    schema = next((each for each in schema.get("anyOf", ()) if each.get("type") != "null"), {}) | schema
    if "enum" in schema:
        values = choices(schema["enum"])
    elif schema["type"] == "array":
        values = f"{_WORDS[schema['items']['type']]}; may be repeated"
    else:
        bounds = {short: schema[key] for key, short in _BOUNDS.items() if key in schema}
        values = ", ".join(filter(None, [_WORDS[schema["type"]], span(bounds)]))
    default = "" if schema.get("default") in (None, []) else f"`{literal(schema['default'])}`".replace('"', "")
    meaning = sentence(parameter.get("description") or schema.get("description") or _USUAL.get(parameter["name"]))
    return f"`{parameter['name']}`", meaning, values, "required" if parameter.get("required") else default


def _takes_settings(route: dict[str, Any]) -> bool:
    return {each["name"] for each in route.get("parameters", ())} >= Settings.model_fields.keys()


def _route(title: str, route: dict[str, Any]) -> Iterator[str]:
    yield f"### `{title}`"
    yield from paragraphs(route["description"])
    shared = Settings.model_fields if _takes_settings(route) else {}
    if shared:
        yield "This route takes the [settings](#settings)."
    yield table(_HEADER, (_row(each) for each in route.get("parameters", ()) if each["name"] not in shared))


def blocks() -> list[str]:
    paths = description()["paths"]
    routes = {f"{method.upper()} {path}": route for path in paths for method, route in paths[path].items()}
    settings = [_row(each) for each in routes["GET /api/terrain"]["parameters"]]
    found = ["# HTTP API", _OPENING, "## Settings", _SETTINGS, table(_HEADER, settings)]
    for subject in dict.fromkeys(route["tags"][0] for route in routes.values()):
        found.append(f"## {subject.capitalize()}")
        found += [block for title, each in routes.items() if subject in each["tags"] for block in _route(title, each)]
    return found
