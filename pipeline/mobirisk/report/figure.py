"""What all figures share."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's colours stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#8C6D31")


def save_figure(figure: Figure, stem: Path) -> None:
    """Save as PNG and SVG, with the same bytes each time."""
    with mpl.rc_context({"svg.hashsalt": "mobirisk", "svg.fonttype": "none"}):
        figure.savefig(stem.with_suffix(".png"), dpi=130)
        # The first save has settled the layout.
        figure.set_layout_engine("none")
        figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None})
