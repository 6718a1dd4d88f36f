"""The commands and their options."""

import argparse
from collections.abc import Callable

from mobirisk.cli import commands


def parser() -> argparse.ArgumentParser:
    """Build the parser. Options cannot be abbreviated, so a new one never breaks a script."""
    top = argparse.ArgumentParser(
        prog="mobirisk",
        description="Where and when infection risk is high in a city.",
        epilog="To begin: mobirisk run helsinki",
        allow_abbrev=False,
    )
    subparsers = top.add_subparsers(metavar="COMMAND", required=True)

    def add(function: Callable[[argparse.Namespace], int | None]) -> argparse.ArgumentParser:
        text = function.__doc__
        sub = subparsers.add_parser(
            function.__name__, help=text, description=text, allow_abbrev=False
        )
        sub.set_defaults(command=function)
        return sub

    run = add(commands.run)
    _add_scenario(run)
    run.add_argument(
        "--until",
        metavar="STAGE",
        help="stop after city, trajectories, contacts, baseline, risk, spatial or report",
    )

    export = add(commands.export)
    export.add_argument("folder", metavar="DIR", help="result folder")
    export.add_argument("table", metavar="TABLE", help="such as risk, curves, summary or contacts")
    export.add_argument("file", metavar="FILE", help=".csv, .parquet, .geojson or .gpkg")
    return top


def _add_scenario(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "scenario", metavar="SCENARIO", help="a shipped name, a scenario.toml or its folder"
    )
    sub.add_argument("--map", metavar="FILE", help="use this map file")
    sub.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change a setting, such as epidemic.r0=2.5; may be repeated",
    )
    sub.add_argument("--output", metavar="DIR", help="result folder (default: output/<scenario>)")
    sub.add_argument("--workers", metavar="N", type=int, help="processes (default: cores, up to 8)")
