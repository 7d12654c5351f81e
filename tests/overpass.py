"""As much of Overpass's query language as a download uses. A box matches a way as a line, as on the real server."""

import re

import osmium
import shapely

MAP_DAY = "2026-03-04"
_FILTER = re.compile(
    r'\[(!|~)?"([^"]*)"(?:(=|~|!~)"([^"]*)")?\]|\(([-\d.,]+)\)|\(pivot\.(\w+)\)|\((if:is_closed)\(\)\)'
)
_KINDS = {"node": ["node"], "way": ["way"], "rel": ["relation"], "nwr": ["node", "way", "relation"]}


def elements_of(path):
    """A file's, in the form of Overpass JSON."""
    kinds = {"n": "node", "w": "way", "r": "relation"}
    for item in osmium.FileProcessor(path):
        element = {"type": kinds[item.type_str()], "id": item.id, "tags": dict(item.tags)}
        if item.is_node():
            yield element | {"lat": item.lat, "lon": item.lon}
        elif item.is_way():
            yield element | {"nodes": [node.ref for node in item.nodes]}
        else:
            yield element | {"members": [{"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in item.members]}


def _statements(text):
    depth = start = 0
    for token in re.finditer(r'"[^"]*"|[();]', text):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if token[0] == ";" and not depth:
            yield text[start : token.start()].strip()
            start = token.end()
    assert not text[start:].strip()


def _passes(tags, prefix, key, relation, value):
    if prefix == "~":
        return any(re.search(key, own) and re.search(value, tags[own]) for own in tags)
    if relation == "!~":
        return key not in tags or not re.search(value, tags[key])
    if key not in tags or not relation:
        return (key in tags) != (prefix == "!")
    return tags[key] == value if relation == "=" else bool(re.search(value, tags[key]))


class Database:
    """One that `has_areas` knows closed ways and named multipolygons as areas."""

    def __init__(self, elements, has_areas=True):
        self.elements, self.has_areas, self.lines = {(e["type"], e["id"]): e for e in elements}, has_areas, {}
        for key, element in sorted(self.elements.items(), key=lambda item: item[0][0] == "relation"):
            if key[0] == "node":
                self.lines[key] = shapely.Point(element["lon"], element["lat"])
            elif key[0] == "way":
                points = [self.elements[node] for node in self._members(key)]
                self.lines[key] = shapely.LineString(
                    [(p["lon"], p["lat"]) for p in points] if len(points) > 1 else None
                )
            else:
                self.lines[key] = shapely.GeometryCollection([self.lines[each] for each in self._members(key)])
        self.tagged = {key for key, element in self.elements.items() if element.get("tags")}

    def _members(self, key):
        element = self.elements[key]
        found = [("node", node) for node in element.get("nodes", ())]
        found += [(each["type"], each["ref"]) for each in element.get("members", ()) if each["type"] != "relation"]
        return [each for each in found if each in self.elements]

    def _encloses(self, key, point):
        tags = self.elements[key]["tags"]
        is_area = key[0] == "way" or (tags.get("type") == "multipolygon" and "name" in tags)
        return is_area and shapely.build_area(self.lines[key]).contains(point)

    def _select(self, kind, source, filters, sets):
        assert not _FILTER.sub("", filters), filters
        found = {key for key in (sets[source] if source else self.tagged) if key[0] in _KINDS[kind]}
        for *test, box, pivot, closed in _FILTER.findall(filters):
            if box:
                south, west, north, east = map(float, box.split(","))
                found = {key for key in found if self.lines[key].intersects(shapely.box(west, south, east, north))}
            elif pivot or closed:
                found = found & sets[pivot] if pivot else {key for key in found if self.lines[key].is_closed}
            else:
                found = {key for key in found if _passes(self.elements[key].get("tags", {}), *test)}
        return found

    def _run(self, statement, sets):
        body, _, target = statement.rpartition("->.") if re.search(r"->\.\w+$", statement) else (statement, "", "_")
        if body.startswith("("):
            found = set().union(*(self._run(inner, sets) for inner in _statements(body[1:-1])))
        elif body == ">":
            found = {member for key in sets["_"] for member in self._members(key)}
            found |= {node for key in found for node in self._members(key)}
        elif point := re.fullmatch(r"is_in\((.*),(.*)\)", body):
            found = {key for key in self.tagged if self._encloses(key, shapely.Point(float(point[2]), float(point[1])))}
        elif body.startswith("."):
            found = sets[body[1:]]
        else:
            found = self._select(*re.fullmatch(r"(node|way|rel|nwr)(?:\.(\w+))?(.*)", body).groups(), sets)
        sets[target] = found
        return found

    def answer(self, query):
        settings, *statements, output = _statements(query)
        assert re.fullmatch(r"\[out:json\]\[timeout:\d+\]", settings) and output == "out qt"
        if "is_in" in query and not self.has_areas:
            return {"elements": [], "remark": "runtime error: open64: 2 No such file or directory /osm3s_areas"}
        sets = {}
        for statement in statements:
            self._run(statement, sets)
        stamp = {"timestamp_osm_base": f"{MAP_DAY}T10:00:00Z"}
        return {"osm3s": stamp, "elements": [self.elements[key] for key in sorted(sets["_"])]}
