"""What each command does. A function's name and docstring are the command's name and help."""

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


def export(arguments: Namespace) -> None:
    """Write a result table to a file."""
    print(f"Wrote {api.export(arguments.folder, arguments.table, arguments.file)}")


def _scenario_options(arguments: Namespace) -> dict[str, Any]:
    from mobirisk.scenario import parse_change

    options = {name: getattr(arguments, name) for name in ("scenario", "map", "output", "workers")}
    return options | {"set": dict(map(parse_change, arguments.set))}
