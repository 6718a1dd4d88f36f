"""Bands of ages or sizes in their many spellings, and which of some bands may be added up."""

import itertools
import re
from collections.abc import Collection, Sequence

from mobirisk.io.tabular.names import words

Band = tuple[int, int]
"""The lowest and the highest value, both included."""

_BELOW = {"under", "below", "less", "younger", "lt", "unter", "menos", "menor", "moins", "meno"}
_UP_TO = {"le", "bis", "hasta", "ate", "fino", "tot"}
_OPEN_END = {
    "over", "above", "older", "more", "plus", "ge", "mehr", "alter", "ab", "mas", "mais", "piu",
    "oltre", "ouder",
}  # fmt: skip
# With one of these, "and" or "or" makes the number itself a part of the band.
_JOINING = {"and", "or", "und", "oder", "y", "e", "o", "ou", "et", "en"}
_WITHOUT_MEANING = {
    "to", "than", "a", "al", "de", "di", "da", "von", "year", "years", "yrs", "yr", "old", "age",
    "aged", "ages", "jahre", "jahren", "anos", "ans", "anni", "jaar",
}  # fmt: skip
_KNOWN_WORDS = _BELOW | _UP_TO | _OPEN_END | _JOINING | _WITHOUT_MEANING
# An open end may be written as 9999.
_MOST_DIGITS = 4
_SIGNS = re.compile(r"[\w\s+<>=≤≥–-]*")


def parse_band(text: str, *, open_end: int) -> Band | None:
    """Read 40, 40-44, "Under 5 years" or 85+. The last runs to `open_end`, if that is later."""
    text = text.removesuffix(".0")
    parts = words(text)
    if any(part.isdecimal() and len(part) > _MOST_DIGITS for part in parts):
        return None
    numbers = [int(part) for part in parts if part.isdecimal()]
    said = {part for part in parts if not part.isdecimal()}
    if not (_SIGNS.fullmatch(text) and said <= _KNOWN_WORDS) or text.startswith("-"):
        return None
    if len(numbers) == 2:
        low, high = numbers
        # "5 to under 10" ends before its second number.
        high -= bool(said & _BELOW or "<" in text)
        return (low, high) if low <= high else None
    if len(numbers) != 1:
        return None

    (number,) = numbers
    # Eurostat writes Y_LT5, where the Y stands for years and joins nothing.
    includes_it = bool(_JOINING.intersection(parts[1:])) or any(sign in text for sign in "=≤≥")
    if said & _BELOW or "<" in text or "≤" in text:
        last = number if includes_it else number - 1
        return (0, last) if last >= 0 else None
    if said & _UP_TO:
        return 0, number
    if ">" in text and not includes_it:
        return number + 1, max(number + 1, open_end)
    if said & _OPEN_END or any(sign in text for sign in "+>≥") or text.endswith("-"):
        return number, max(number, open_end)
    return number, number


def first_overlap(bands: Collection[Band]) -> tuple[Band, Band] | None:
    """Return two different bands that share a value, if there are any."""
    ordered = sorted(set(bands))
    for earlier, later in itertools.pairwise(ordered):
        if later[0] <= earlier[1]:
            return earlier, later
    return None


def finest_partition(bands: Collection[Band], preferred: Collection[Band] = ()) -> set[Band] | None:
    """Choose bands that do not overlap, and yet cover all that the others do.

    Of several such sets it takes the one with most `preferred` bands, and then the finest. This is
    weighted interval scheduling. It returns None if there is no such set, as for 0-19 and 15-64.
    """

    def merit(chosen: Sequence[Band]) -> tuple[int, int, int]:
        covered = sum(high - low + 1 for low, high in chosen)
        return covered, sum(band in preferred for band in chosen), len(chosen)

    # Each entry is the best choice that ends with one band.
    best_ending_with: list[list[Band]] = [[]]
    for band in sorted(set(bands), key=lambda band: band[1]):
        before = [chosen for chosen in best_ending_with if not chosen or chosen[-1][1] < band[0]]
        best_ending_with.append([*max(before, key=merit), band])
    best = max(best_ending_with, key=merit)
    everything = {value for low, high in bands for value in range(low, high + 1)}
    return set(best) if merit(best)[0] == len(everything) else None
