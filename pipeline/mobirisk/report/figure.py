"""What all figures share: their colours, and how they are saved."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's colours stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#8C6D31")
PNG_DPI = 130

Item = TypeVar("Item")


def with_colours(
    items: Iterable[Item], palette: Sequence[str] = COLOURS
) -> Iterator[tuple[str, Item]]:
    """Pair each item with a colour of its own. Items beyond the last colour are left out."""
    return zip(palette, items, strict=False)


def save_figure(figure: Figure, stem: Path) -> None:
    """Save a figure as PNG and as SVG, with the same bytes each time."""
    with mpl.rc_context({"svg.hashsalt": "mobirisk", "svg.fonttype": "none"}):
        figure.savefig(stem.with_suffix(".png"), dpi=PNG_DPI)
        # The first save has settled the layout.
        figure.set_layout_engine("none")
        figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None})
