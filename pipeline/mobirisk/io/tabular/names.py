"""The words in a column's name, and the units among them."""

import functools
import re
import unicodedata
from collections.abc import Mapping

METRES_PER_UNIT: dict[str, float] = {
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 0.001),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 0.01),
    **dict.fromkeys(("m", "metres", "meters", "metre", "meter"), 1),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    **dict.fromkeys(("yd", "yards"), 0.9144),
    **dict.fromkeys(("inch", "inches"), 0.0254),
}
SECONDS_PER_UNIT: dict[str, float] = {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
}
UNIT_WORDS = {
    *METRES_PER_UNIT, *SECONDS_PER_UNIT,
    "deg", "degrees", "dd", "utc", "gmt", "wgs", "84", "dbm", "db",
}  # fmt: skip

# These say nothing of what a column holds.
_FILLER_WORDS = {
    "id", "no", "nr", "num", "number", "code", "name", "at", "of", "in", "the", "value", "est",
    "estimated", "mean", "avg", "average", "median", "measured", "approx", "contact", "gps", "case",
    "local",
}  # fmt: skip
# These are the units that we assume anyway, so "Latitude (deg)" is the same name as "latitude".
_DEFAULT_UNIT_IN_BRACKETS = re.compile(r"[(\[](deg|degrees|°|dd|m|s|utc|wgs ?84)[)\]]")
_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")
_LETTERS_OR_DIGITS = re.compile(r"[^\W\d_]+|\d+")


@functools.lru_cache(maxsize=4096)
def normalise(name: str) -> str:
    """Reduce a name to its letters and digits, without case or accents: "Día 1" gives "dia1"."""
    without_unit = _DEFAULT_UNIT_IN_BRACKETS.sub("", name.casefold())
    decomposed = unicodedata.normalize("NFKD", without_unit)
    return "".join(character for character in decomposed if character.isalnum())


def words(name: str) -> list[str]:
    """Split a name into normalised words, at its separators, capitals and digits."""
    spaced = _CAMEL_CASE_BOUNDARY.sub(" ", name)
    return [normalise(word) for word in _LETTERS_OR_DIGITS.findall(spaced)]


def has_word(name: str, wanted: set[str]) -> bool:
    """Tell whether any word of a name is among the wanted ones."""
    return not wanted.isdisjoint(words(name))


@functools.lru_cache(maxsize=4096)
def spellings(name: str) -> frozenset[str]:
    """Return the normalised names that a longer name may stand for.

    They are the name without its units, the same without filler words, and the latter with its
    words reversed. So "Date of onset" gives "dateofonset", "dateonset" and "onsetdate".
    """
    all_words = words(name)
    # The first word is never a unit, as "m" for a member or "hour" shows.
    without_units = all_words[:1] + [word for word in all_words[1:] if word not in UNIT_WORDS]
    essential = [word for word in without_units if word not in _FILLER_WORDS]
    variants = (without_units, essential, essential[::-1])
    return frozenset("".join(variant) for variant in variants if any(variant))


def unit_in(name: str, unit_sizes: Mapping[str, float]) -> float | None:
    """Return the size of the last unit in a name such as distance_cm, or None if it has none."""
    for word in reversed(words(name)):
        if word in unit_sizes:
            return unit_sizes[word]
    return None
