"""A report's first screen, which answers four questions in plain words.

Each part of a run gives its own sentences, and the page joins them. None may hold a symbol, markup
or the key of a setting.
"""

from typing import TypedDict

COST_EXPLAINED = (
    "A cost is in the hours of normal life that the average person loses in a week. An hour kept "
    "from a place counts as {kept_away:g}, an hour working from home as {home_working:g}, and an "
    "hour in a mask as {mask:g}. Cleaner air is priced in the same hours."
)


class Brief(TypedDict, total=False):
    """The sentences for each answer. It is a dictionary because runs store it as JSON."""

    stand: list[str]
    """Where we stand."""
    ahead: list[str]
    """What comes next."""
    action: list[str]
    """What to do."""
    sure: list[str]
    """How sure we are."""
    bad_news: list[str]
    """What a reader must not miss, such as beds that run out."""


def joined(*briefs: Brief) -> Brief:
    """Put some briefs' sentences one after the other."""
    return Brief(
        stand=[each for brief in briefs for each in brief.get("stand", ())],
        ahead=[each for brief in briefs for each in brief.get("ahead", ())],
        action=[each for brief in briefs for each in brief.get("action", ())],
        sure=[each for brief in briefs for each in brief.get("sure", ())],
        bad_news=[each for brief in briefs for each in brief.get("bad_news", ())],
    )
