"""What a notebook shows: a bar while work goes on, and a summary of the results."""

import html
import sys
import time
from typing import Any

from mobirisk.events import Event, Listener, ignore

# Each update is a message to the browser, which too many would slow down.
_UPDATE_EVERY_S = 0.2


def default_listener() -> Listener:
    """Return a progress bar if this is a notebook's kernel, and else a listener that is silent."""
    # IPython is no dependency. In a notebook it has been imported already.
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    if not hasattr(shell, "kernel"):
        return ignore
    return ProgressBar(sys.modules["IPython.display"].display)


class ProgressBar:
    """One line that shows the stage at work, and is emptied when that ends. It needs no widgets."""

    def __init__(self, display: Any) -> None:
        self._display = display
        self._line: Any = None
        self._updated_s = 0.0

    def __call__(self, event: Event) -> None:
        """Show one event."""
        is_due = time.monotonic() - self._updated_s > _UPDATE_EVERY_S
        if event["event"] == "progress" and is_due:
            bar = '<progress value="{done}" max="{total}"></progress> {stage}: {done} of {total}'
            self._show(bar.format_map(event))
        elif event["event"] == "download":
            self._show(html.escape(event["message"]))
        elif event["event"] == "stage_finished" and self._line:
            self._show("")
            self._updated_s = 0.0

    def _show(self, markup: str) -> None:
        self._updated_s = time.monotonic()
        if self._line:
            self._line.update({"text/html": markup}, raw=True)
        else:
            self._line = self._display({"text/html": markup}, raw=True, display_id=True)


def summary_html(headline: list[str], notes: list[str], names: dict[str, list[str]]) -> str:
    """Return the findings, any notes, and some lists of names. All of them stay text."""

    def items(lines: list[str]) -> str:
        # tex2jax_ignore keeps a notebook from reading a name with dollar signs as mathematics.
        rows = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        return (
            f'<ul class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{rows}</ul>'
        )

    parts = [items(headline)]
    if notes:
        parts.append(f"<details><summary>Notes ({len(notes)})</summary>{items(notes)}</details>")
    for title, each in names.items():
        if each:
            listed = ", ".join(f"<code>{html.escape(name)}</code>" for name in each)
            parts.append(f"<p><b>{title}:</b> {listed}</p>")
    return "".join(parts)
