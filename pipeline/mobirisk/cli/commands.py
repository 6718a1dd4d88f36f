"""What each command does. A function's name and docstring are the command's name and help."""

import shlex
from argparse import Namespace
from typing import Any

from mobirisk import api


def run(arguments: Namespace) -> None:
    """Run a scenario, computing only what is missing."""
    from mobirisk.cli.terminal import Terminal

    with Terminal() as terminal:
        results = api.run(**_scenario_options(arguments), until=arguments.until, progress=terminal)
    print("", *results.headline, sep="\n")
    print(f"\nResults: {results.folder}")
    for file in results.files:
        if file.suffix != ".svg":
            print(f"  {file.relative_to(results.folder)}")
    print(f"Tables for `mobirisk export`: {', '.join(results.tables)}")


def init(arguments: Namespace) -> None:
    """Write a scenario for your own map or data."""
    names = ("map", "bbox", "place", "trajectories", "contacts", "cases")
    sources = {name: getattr(arguments, name) for name in names}
    path = api.init(
        arguments.folder, **sources, set=_changes(arguments), progress=lambda e: print(e["message"])
    )
    print(f"\nWrote {path}. Next: mobirisk run {shlex.quote(str(path.parent))}")


def export(arguments: Namespace) -> None:
    """Write a result table to a file."""
    print(f"Wrote {api.export(arguments.folder, arguments.table, arguments.file)}")


def _scenario_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in ("scenario", "map", "output", "workers")}
    return options | {"set": _changes(arguments)}


def _changes(arguments: Namespace) -> dict[str, Any]:
    from mobirisk.scenario import parse_change

    return dict(map(parse_change, arguments.set))
