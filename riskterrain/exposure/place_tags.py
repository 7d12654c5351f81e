"""Which tags mean that people gather in the open. Ground that people use holds some, listed or not."""

from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import has, is_building, is_sheltered, values_of

# Each row of `Assumptions.place_density`: its profile under exposure = landuse, the assumed m2 of one that is mapped
# as a point, and its tags.
PLACES = {
    "stadium": (
        "leisure",
        5000,
        "leisure=stadium building=stadium building=grandstand",
    ),
    "market": ("downtown", 700, "amenity=marketplace"),
    "platform": (
        "downtown",
        15,
        "railway=platform public_transport=platform highway=platform highway=bus_stop railway=tram_stop",
    ),
    "plaza": (
        "downtown",
        1000,
        "place=square leisure=outdoor_seating leisure=bleachers tourism=theme_park amenity=biergarten "
        "amenity=food_court amenity=bus_station amenity=ferry_terminal amenity=events_venue amenity=festival_grounds "
        "landuse=fairground amenity=refugee_site man_made=pier theatre:type=amphi theatre:type=open_air",
    ),
    "playground": ("leisure", 300, "leisure=playground leisure=water_park leisure=fitness_station tourism=zoo"),
    "school": (
        "work",
        2000,
        "amenity=school amenity=kindergarten amenity=childcare leisure=schoolyard landuse=education",
    ),
    "beach": ("leisure", 2000, "natural=beach leisure=beach_resort leisure=bathing_place amenity=public_bath"),
    "pitch": (
        "leisure",
        300,
        "leisure=pitch leisure=track leisure=sports_centre leisure=ice_rink leisure=swimming_pool",
    ),
    "campus": ("work", 2000, "amenity=college amenity=university"),
    "park": (
        "leisure",
        2000,
        "leisure=park leisure=garden leisure=common leisure=dog_park leisure=recreation_ground "
        "landuse=recreation_ground landuse=village_green tourism=camp_site",
    ),
    "car_park": ("downtown", 300, "amenity=parking"),
    "cemetery": ("leisure", 2000, "landuse=cemetery amenity=grave_yard landuse=allotments"),
    "golf": ("leisure", 2000, "leisure=golf_course"),
    "grounds": ("leisure", 200, "landuse=religious"),
}
SEATING, SEATING_AREA = {"outdoor_seating": "nearby"}, 100.0  # the tables outside a cafe, and their assumed m2
BY_TAG = {tuple(tag.split("=")): kind for kind, (*_, tags) in PLACES.items() for tag in tags.split()}
# Any other value of these keys makes `grounds` of an area, and of the first ones also of a point in the open.
_POINT_KEYS = ("leisure", "tourism", "attraction")
_AREA_KEYS = (*_POINT_KEYS, "amenity", "sport", "shop", "historic", "piste:type")
_EMPTY = (
    "no nature_reserve parking_space parking_entrance bicycle_parking motorcycle_parking fountain waste_disposal "
    "recycling information artwork slipway district battlefield heritage picnic_table hotel apartment"
)
_KEYS = {key for key, _ in BY_TAG}
_ALL_KEYS = {*_KEYS, *_AREA_KEYS}
ON_ROOFS = ("park", "plaza", "playground")  # what is in the open even where the map has a building


def has_seating(tags: Tags) -> bool:
    return has(tags, "outdoor_seating") and tags["outdoor_seating"] != "separate"


def place_kinds(tags: Tags, is_point: bool) -> list[str]:
    """The rows of `PLACES` that apply. What hides a car park under the ground says nothing of the square on it."""
    if tags.keys().isdisjoint(_ALL_KEYS):
        return []
    kinds = {
        BY_TAG[key, value] for key in _KEYS & tags.keys() for value in values_of(tags, key) if (key, value) in BY_TAG
    }
    if tags.get("parking") == "underground" or (len(kinds) > 1 and "car_park" in kinds and is_sheltered(tags)):
        return sorted(kinds - {"car_park"})
    if is_sheltered(tags):
        return []
    if is_building(tags):
        is_stand = tags.get("leisure") == "bleachers"
        is_garden = tags.get("leisure") in ("park", "garden", "playground") or tags.get("place") == "square"
        return sorted(kind for kind in kinds if kind == "stadium" or is_stand or is_garden)
    others = {value for key in (_POINT_KEYS if is_point else _AREA_KEYS) for value in values_of(tags, key)}
    return sorted(kinds) or ["grounds"] * bool(others - {*_EMPTY.split()} and not others & {"nature_reserve"})
