"""What each command does. A function's name and docstring are the command's name and help."""

import json
import shlex
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mobirisk import api
from mobirisk.cli.log import log
from mobirisk.cli.terminal import Terminal
from mobirisk.errors import InputError
from mobirisk.results import Results

_FOUR_NUMBERS = ("r0", "kappa", "alpha", "beta")


def run(arguments: Namespace) -> None:
    """Run a scenario, computing only what is missing."""
    _work(api.run, arguments, "until", "record")


def compare(arguments: Namespace) -> None:
    """Compare variants of a scenario on shared random numbers."""
    from mobirisk.config.keys import parse_change, parse_values

    variants = {name: dict(map(parse_change, changes)) for name, *changes in arguments.variant}
    if empty := [name for name in variants if not variants[name]]:
        raise InputError(f"--variant {empty[0]} changes nothing.\nWrite --variant NAME KEY=VALUE.")
    _work(api.compare, arguments, variants=variants, sweep=dict(map(parse_values, arguments.sweep)))


def trace(arguments: Namespace) -> None:
    """Find who is exposed, who may be a hidden source, and where is next."""
    _work(api.trace, arguments, "cases", "as_of")


def calibrate(arguments: Namespace) -> None:
    """Fit a model's parameters to daily counts of detected cases."""
    from mobirisk.config.keys import parse_values

    _work(api.calibrate, arguments, "cases", fit=dict(map(parse_values, arguments.fit)))


def advise(arguments: Namespace) -> None:
    """Find the plan that averts most infections within a budget."""
    _work(api.advise, arguments, "budget")


def power(arguments: Namespace) -> None:
    """Say how dangerous a place must be for a risk map to find it, and whether closing it pays."""
    _work(api.power, arguments, "outbreaks")


def containment(arguments: Namespace) -> None:
    """Say whether tracing contains an outbreak, from four numbers or from who infected whom."""
    from mobirisk.threshold.words import threshold_lines

    given = [getattr(arguments, name) is not None for name in _FOUR_NUMBERS]
    has_source_alone = arguments.source and not any(given)
    has_numbers_alone = all(given) and not (arguments.source or arguments.end or arguments.find_cut)
    if has_source_alone:
        answer, lines = _estimated_containment(arguments)
    elif has_numbers_alone:
        answer = _threshold(arguments, vars(arguments))
        lines = threshold_lines(answer)
    else:
        raise InputError(
            "containment takes four numbers, or estimates them.\n"
            "Give --r0, --kappa, --alpha and --beta, or else --from."
        )
    print(json.dumps(answer) if arguments.json else "\n".join(lines))


def _estimated_containment(arguments: Namespace) -> tuple[dict[str, Any], list[str]]:
    """Estimate the four numbers, and add what follows from them if they make a valid model."""
    from mobirisk.threshold.words import estimate_sentence, threshold_lines

    with Terminal() as terminal:
        estimate = api.estimate_containment(
            arguments.source,
            within_days=arguments.within_days,
            end=arguments.end,
            find_cut=arguments.find_cut,
            workers=arguments.workers,
            progress=terminal,
        )
    sentence = estimate_sentence(estimate, simulated=Path(arguments.source).is_dir())
    is_complete = all(estimate[name] is not None for name in (*_FOUR_NUMBERS, "contained"))
    if is_complete and estimate["kappa"] <= 1:
        answer = _threshold(arguments, estimate) | estimate
        condition = "If those four numbers held, and each could be changed alone:"
        return answer, [sentence, condition, *threshold_lines(answer)]
    if arguments.plot:
        raise InputError(
            f"{sentence}\nThe plots need all four numbers, with κ at most 1. Leave out --plot."
        )
    return estimate, [sentence]


def _threshold(arguments: Namespace, values: dict[str, Any]) -> dict[str, Any]:
    numbers = {name: values[name] for name in _FOUR_NUMBERS}
    imported = (arguments.imported_monitored, arguments.imported)
    return api.containment(**numbers, imported=imported, plot=arguments.plot)


def init(arguments: Namespace) -> None:
    """Write a scenario for your own map or data."""
    names = (
        "map",
        "bbox",
        "place",
        "trajectories",
        "contacts",
        "cases",
        "indoors",
        "population",
        "transit",
        "areas",
        "counts",
    )
    sources = {name: getattr(arguments, name) for name in names}
    path = api.init(
        arguments.folder, **sources, set=_changes(arguments), progress=lambda e: print(e["message"])
    )
    print(f"\nWrote {path}. Next: mobirisk run {shlex.quote(str(path.parent))}")


def export(arguments: Namespace) -> None:
    """Write a result table to a file."""
    print(f"Wrote {api.export(arguments.folder, arguments.table, arguments.file)}")


def status(arguments: Namespace) -> None:
    """Say which stages are current, and why the others are not."""
    stages = api.status(arguments.folder, set=_changes(arguments))
    if arguments.json:
        print(json.dumps(stages))
        return
    for row in stages:
        counts = ", ".join(f"{row[name]} {name}" for name in ("current", "stale") if row[name])
        details = "; ".join(filter(None, [counts, *row["why"]]))
        print(f"{row['stage']:<14}{row['state']:<9}{details}")


def verify(arguments: Namespace) -> int:
    """Check every stored file against its checksum."""
    problems = api.verify(arguments.folder)
    if not problems:
        print("All files are sound.")
        return 0
    print(*problems, "Run the commands that made them again to rebuild.", sep="\n")
    return 1


def prune(arguments: Namespace) -> None:
    """Remove what only earlier runs need."""
    spare = api.prune(arguments.folder, keep=arguments.keep, dry_run=arguments.dry_run)
    if arguments.dry_run and spare["artifacts"]:
        print(*spare["artifacts"], sep="\n")
    print(
        f"{'Would remove' if arguments.dry_run else 'Removed'} {len(spare['artifacts']):,} "
        f"artifacts ({spare['bytes'] / 1e6:,.1f} MB) and the records of {spare['runs']:,} runs."
    )


def _work(command: Callable[..., Results], arguments: Namespace, *own: str, **more: Any) -> None:
    """Call a command that takes a scenario, show its progress, and end with its findings."""
    names = ("map", "through", "before", "output", "workers", "scheduler", *own)
    options = {name: getattr(arguments, name) for name in names} | {"set": _changes(arguments)}
    with Terminal() as terminal:
        progress = log if arguments.json else terminal
        results = command(arguments.scenario, **options, **more, progress=progress)
    if arguments.json:
        names = ("folder", "headline", "facts", "notes", "files", "tables")
        log({"event": "finished"} | {name: getattr(results, name) for name in names})
        return
    print("", *results.headline, sep="\n")
    print(f"\nResults: {results.folder}")
    for file in results.files:
        if file.suffix != ".svg":
            print(f"  {file.relative_to(results.folder)}")
    if options.get("record", True):
        print(f"Tables for `mobirisk export`: {', '.join(results.tables)}")


def _changes(arguments: Namespace) -> dict[str, Any]:
    from mobirisk.config.keys import parse_change

    return dict(map(parse_change, arguments.set))
