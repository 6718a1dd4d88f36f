"""Settings written as a scenario file, with each key's meaning as a comment.

Besides the keys that have values, the file offers a few defaults, commented out, that its user is
likely to want to change.
"""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from mobirisk.config.keys import KEYS, table_of

_OPENING = "# A line such as `# seed = 1` shows a default. Remove the # to change it.\n"
_COMMENT_WIDTH = 98
_UNFIT_FOR_A_COMMENT = re.compile("[^ -~\u00a1-\uffff]")
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")

_OFFERED_WITH_COUNTS = {"start", "disease.name", "counts.population", "forecast.pretrained"}
_OFFERED_WITH_AREAS = {"start", "disease.name", "forecast.pretrained", "risk.table"}
_OFFERED_WITH_FITTED = {
    "seed",
    "counts.population",
    "activity.file",
    "population.ages_file",
    "population.households_file",
    "disease.name",
    "disease.hospital_beds",
    "disease.immunity_half_life_days",
    "epidemic.realisations",
    "advice.goal",
    "advice.weeks",
}
_OFFERED_WITH_AIRBORNE = {
    "seed",
    "days",
    "indoors.venues_file",
    "population.file",
    "population.commuter_share",
    "population.ages",
    "population.households",
    "disease.name",
    "epidemic.realisations",
}
_OFFERED_WITH_TRACED_SIR = {
    "seed",
    "days",
    "contacts.min_duration_s",
    "contacts.window_h",
    "epidemic.realisations",
    "epidemic.first_infected",
    "epidemic.r0",
    "epidemic.detection_per_day",
}


def scenario_text(values: Mapping[str, Any], open_keys: Mapping[str, str]) -> str:
    """Write values, given by their dotted keys, as TOML.

    `open_keys` are those that the user must still decide, each with the question to put.
    """
    values = _gather_tables(values)
    shown_keys = {*values, *_offered_keys(values), *open_keys}
    lines = [_OPENING]
    current_section = ""
    for key in KEYS:
        if key not in shown_keys:
            continue
        section = key.rpartition(".")[0]
        if section != current_section:
            lines.append(f"[{section}]")
            current_section = section
        lines += _comment_lines(key, open_keys)
        lines.append(_assignment(key, values))
        lines.append("")
    return "\n".join(line.rstrip(" ") for line in lines)


def as_comment(paragraphs: Sequence[str]) -> str:
    """Write some paragraphs as the comment that opens a scenario file."""
    lines = [line for text in paragraphs for line in textwrap.wrap(text, _COMMENT_WIDTH)]
    return "".join(f"# {line}\n" for line in lines) + "\n"


def _offered_keys(values: Mapping[str, Any]) -> set[str]:
    """Choose the defaults to show, from among those that would have an effect."""
    has_counts = values.keys() & {"counts.file", "counts.files"}
    if has_counts and values.get("indoors.enabled"):
        return _OFFERED_WITH_FITTED
    if "areas.file" in values:
        return _OFFERED_WITH_AREAS
    if has_counts:
        return _OFFERED_WITH_COUNTS
    model = values.get("epidemic.model", "traced_sir")
    if model == "airborne":
        return _OFFERED_WITH_AIRBORNE
    if model != "traced_sir":
        return set()
    offered = set(_OFFERED_WITH_TRACED_SIR)
    if "map.file" in values:
        offered.add("map.buildings")
    if "trajectories.file" in values:
        offered |= {"trajectories.timezone", "trajectories.max_gap_s", "trajectories.max_speed_m_s"}
    if "trajectories.file" in values or "contacts.file" in values:
        offered |= {"contacts.repeat", "cases.file"}
    else:
        offered |= {"mobility.people", "mobility.model"}
    if "contacts.file" not in values:
        offered |= {"contacts.radius_m", "risk.covariates"}
    return offered


def _comment_lines(key: str, open_keys: Mapping[str, str]) -> list[str]:
    remark = f"TO DECIDE. {open_keys[key]}" if key in open_keys else f"{KEYS[key].description}."
    return [f"# {_UNFIT_FOR_A_COMMENT.sub(' ', line)}" for line in remark.splitlines()]


def _assignment(key: str, values: Mapping[str, Any]) -> str:
    """Write the line that sets a key, or a comment with its default if it has no value."""
    name = key.rpartition(".")[2]
    if key in values:
        return f"{name} = {to_toml(values[key])}"
    default = KEYS[key].default
    if default is None:
        return f"# {name} ="
    return f"# {name} = {to_toml(default)}"


def to_toml(value: Any) -> str:
    """Write a value on one line. JSON's strings, numbers and truth values are TOML's too."""
    if isinstance(value, Mapping):
        pairs = [f"{_toml_key(name)} = {to_toml(each)}" for name, each in value.items()]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(to_toml, value))}]"
    text = json.dumps(value, ensure_ascii=False, default=str)
    # DEL is the one character that JSON leaves as it is and TOML does not allow.
    return text.replace("\x7f", "\\u007f")


def _toml_key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else to_toml(name)


def _gather_tables(values: Mapping[str, Any]) -> dict[str, Any]:
    """Gather entries such as `contacts.columns.a` into their one setting."""
    gathered: dict[str, Any] = {}
    for key, value in values.items():
        table = table_of(key)
        if table:
            entry = key.removeprefix(f"{table}.")
            gathered.setdefault(table, {})[entry] = value
        else:
            gathered[key] = value
    return gathered
