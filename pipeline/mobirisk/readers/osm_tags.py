"""What OpenStreetMap's tags mean for a person on foot."""

from collections.abc import Mapping

_WALKABLE = {
    "bridleway", "corridor", "crossing", "cycleway", "elevator", "footway", "living_street", "path",
    "pedestrian", "platform", "primary", "primary_link", "residential", "road", "secondary",
    "secondary_link", "service", "steps", "tertiary", "tertiary_link", "track", "trunk",
    "trunk_link", "unclassified",
}  # fmt: skip
_NOT_BUILT = {"abandoned", "construction", "planned", "proposed", "razed"}
_ALLOWED = {"yes", "designated", "permissive", "destination"}
_FORBIDDEN = {"no", "private"}

_HOMES = {
    "apartments", "bungalow", "detached", "dormitory", "house", "residential",
    "semidetached_house", "terrace",
}  # fmt: skip
_UNOCCUPIED = {"carport", "construction", "garage", "garages", "hut", "roof", "ruins", "shed"}

_STREET_FURNITURE = {
    "bench", "bicycle_parking", "bicycle_rental", "charging_station", "clock", "drinking_water",
    "fountain", "grit_bin", "motorcycle_parking", "parking", "parking_entrance", "parking_space",
    "post_box", "recycling", "shelter", "taxi", "telephone", "vending_machine", "waste_basket",
    "waste_disposal",
}  # fmt: skip


def is_walkable(tags: Mapping[str, str]) -> bool:
    """Tell whether the public may walk along a way."""
    highway, foot = tags.get("highway"), tags.get("foot")
    if highway is None or highway in _NOT_BUILT or foot in _FORBIDDEN:
        return False
    if foot in _ALLOWED:
        return True
    closed = tags.get("access") in _FORBIDDEN or tags.get("motorroad") == "yes"
    return highway in _WALKABLE and not closed


def building_use(tags: Mapping[str, str]) -> str:
    """Return "home", "work", "none", or "any" where the map does not say."""
    kind = tags["building"]
    if kind == "yes":
        return "any"
    return "home" if kind in _HOMES else "none" if kind in _UNOCCUPIED else "work"


def is_amenity(tags: Mapping[str, str]) -> bool:
    """Tell whether people would make a trip to this place."""
    if tags.get("shop", "no") not in {"no", "vacant"}:
        return True
    return "amenity" in tags and tags["amenity"] not in _STREET_FURNITURE
