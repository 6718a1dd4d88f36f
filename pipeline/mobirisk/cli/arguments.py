"""The commands and their options."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import mobirisk
from mobirisk.cli import commands


def parser() -> argparse.ArgumentParser:
    """Build the parser. Options cannot be abbreviated, so a new one never breaks a script."""
    top = argparse.ArgumentParser(
        prog="mobirisk",
        description="Where and when infection risk is high in a city.",
        epilog="To begin: mobirisk run helsinki-indoors",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"mobirisk {mobirisk.__version__}")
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
        help="stop after city, trajectories, contacts, baseline, risk, spatial, closures "
        "or policies",
    )
    run.add_argument(
        "--no-record",
        dest="record",
        action="store_false",
        help="build, but leave the folder's current run as it is",
    )

    compare = add(commands.compare)
    _add_scenario(compare)
    many: dict[str, Any] = {"action": "append", "default": []}
    compare.add_argument(
        "--sweep", metavar="KEY=A,B", **many, help="try each value; may be repeated"
    )
    compare.add_argument(
        "--variant", metavar=("NAME", "KEY=VALUE"), nargs="+", **many, help="a named set of changes"
    )

    trace = add(commands.trace)
    _add_scenario(trace)
    trace.add_argument("--cases", metavar="FILE", help="table of person, date, status and onset")
    trace.add_argument("--as-of", metavar="DATE", help="use nothing later than this date or day")

    calibrate = add(commands.calibrate)
    _add_scenario(calibrate)
    calibrate.add_argument("--cases", metavar="FILE", help="table of date and count")
    calibrate.add_argument(
        "--fit", metavar="KEY=LOW,HIGH", **many, help="a key to fit; may be repeated"
    )

    advise = add(commands.advise)
    _add_scenario(advise)
    advise.add_argument(
        "--budget",
        metavar="HOURS",
        type=float,
        help="hours of normal life that each person may lose a week (with counts, default: 9)",
    )

    power = add(commands.power)
    _add_scenario(power)
    power.add_argument(
        "--outbreaks",
        metavar="N",
        type=int,
        default=100,
        help="epidemics to simulate for each place and risk (default: 100)",
    )

    _add_containment(add(commands.containment))

    init = add(commands.init)
    init.add_argument("folder", metavar="DIR", help="where to write scenario.toml")
    init.add_argument("--map", metavar="FILE", help="OSM file, SUMO net or GIS layer of streets")
    init.add_argument("--bbox", metavar="W,S,E,N", type=_box, help="degrees to download or crop to")
    init.add_argument("--place", metavar="NAME", help="a place to download or crop to")
    init.add_argument("--trajectories", metavar="FILE", help="positions; a file or a folder")
    init.add_argument("--contacts", metavar="FILE", help="a proximity log; a file or a folder")
    init.add_argument("--cases", metavar="FILE", help="a table of observed cases")
    init.add_argument("--indoors", action="store_true", help="add homes, schools, work and shops")
    init.add_argument(
        "--population",
        metavar="FILE",
        help="a census, all of whose people are simulated; or with --areas, their populations",
    )
    init.add_argument(
        "--transit", metavar="FILE", nargs="+", action="extend", default=[], help="GTFS feeds"
    )
    init.add_argument("--areas", metavar="FILE", help="polygons with an id")
    init.add_argument(
        "--counts",
        metavar="FILE",
        nargs="+",
        action="extend",
        help="cases, admissions or deaths, for the region or by area",
    )
    _add_set(init)

    export = add(commands.export)
    export.add_argument("folder", metavar="DIR", help="result folder")
    export.add_argument("table", metavar="TABLE", help="such as risk, curves, summary or contacts")
    export.add_argument("file", metavar="FILE", help=".csv, .parquet, .geojson or .gpkg")

    status, verify, prune = (add(c) for c in (commands.status, commands.verify, commands.prune))
    for sub in (status, verify, prune):
        sub.add_argument("folder", metavar="DIR", help="result folder")
    _add_set(status)
    status.add_argument("--json", action="store_true", help="answer as JSON")
    prune.add_argument("--keep", metavar="N", type=int, default=1, help="runs to keep (default: 1)")
    prune.add_argument("--dry-run", action="store_true", help="only list what would be removed")
    return top


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. argparse alone takes a western longitude for an option."""
    words = list(argv)
    if "--bbox" in words[:-1]:
        at = words.index("--bbox")
        words[at : at + 2] = [f"--bbox={words[at + 1]}"]
    return parser().parse_args(words)


def _box(text: str) -> list[float]:
    try:
        return [float(value) for value in text.strip("[]").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("give four numbers, as -0.38,39.46,-0.36,39.47") from None


def _add_containment(sub: argparse.ArgumentParser) -> None:
    numbers = {
        "--r0": (None, "people infected by an unmonitored case"),
        "--kappa": (None, "a monitored case's infectivity, as a share of that"),
        "--alpha": (None, "chance that a monitored case's infectee is monitored"),
        "--beta": (None, "chance that an unmonitored case's infectee stays unmonitored"),
        "--imported": (1.0, "unmonitored cases from outside a day (default: 1)"),
        "--imported-monitored": (0.0, "monitored cases from outside a day (default: 0)"),
        "--within-days": (5.0, "with --from: a case isolated this soon is monitored (default: 5)"),
    }
    for option, (default, meaning) in numbers.items():
        sub.add_argument(option, metavar="X", type=float, default=default, help=meaning)
    sub.add_argument(
        "--from", dest="source", metavar="PATH", help="a result folder, or who infected whom"
    )
    sub.add_argument(
        "--end", metavar="DATE", help="last day that the table covers (default: its last)"
    )
    sub.add_argument(
        "--find-cut", action="store_true", help="simulate a run to find the cut that contains it"
    )
    sub.add_argument("--workers", metavar="N", type=int, help="processes for --find-cut")
    sub.add_argument(
        "--plot", metavar="FILE", help="draw the contained regions: .png, .svg or .pdf"
    )
    sub.add_argument("--json", action="store_true", help="answer as JSON")


def _add_set(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change a setting, such as epidemic.r0=2.5; may be repeated",
    )


def _add_scenario(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "scenario", metavar="SCENARIO", help="a shipped name, a scenario.toml or its folder"
    )
    sub.add_argument("--map", metavar="FILE", help="use this map file")
    _add_set(sub)
    sub.add_argument("--through", metavar="DATE", help="extend the study from start to this date")
    sub.add_argument(
        "--before", metavar="TIME", help='extend it to the last day that had ended then, or "now"'
    )
    sub.add_argument("--output", metavar="DIR", help="result folder (default: output/<scenario>)")
    sub.add_argument("--workers", metavar="N", type=int, help="processes (default: cores, up to 8)")
    sub.add_argument("--scheduler", metavar="ADDRESS", help="use a dask.distributed cluster")
    sub.add_argument("--json", action="store_true", help="log one JSON object a line")
