"""Scenario files: finding, reading, changing and checking them."""

import difflib
import json
import operator
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from mobirisk.errors import InputError
from mobirisk.readers.text import decode
from mobirisk.rules import RIVALS, conflicts, without_effect
from mobirisk.settings import Scenario
from mobirisk.settings.base import Section

FILE_NAME = "scenario.toml"


def shipped_scenarios() -> dict[str, Path]:
    """Return the shipped scenarios' files, from the wheel or else from the checkout."""
    package = Path(__file__).parent
    inside = package / "sumo_scenarios"
    root = inside if inside.is_dir() else package.parents[1] / "sumo_scenarios"
    return {path.parent.name: path for path in sorted(root.glob(f"*/{FILE_NAME}"))}


def load_scenario(
    scenario: str | os.PathLike[str], changes: Mapping[str, Any] | None = None
) -> tuple[str, Scenario]:
    """Return a scenario's name and checked settings.

    Paths in the file are relative to the file, and paths in `changes` to the working folder.
    """
    path = find_scenario(scenario)
    name = path.resolve().parent.name if path.name == FILE_NAME else path.stem
    return name, parse_scenario(_read_text(path), path, changes)


def parse_scenario(text: str, path: Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Check the text of the scenario file at `path`, with some keys changed."""
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = (
            "In a Windows path, write / for \\, or put the path in 'single quotes'."
            if "\\" in text
            else 'Write key = value, with text in straight "double quotes" and a point in decimals.'
        )
        raise InputError(f"{path}: not valid TOML: {error}.\n{advice}") from error
    changed = with_paths(changes or {}, Path.cwd())
    variants, sweep = (tables.pop(name, {}) for name in ("variants", "sweep"))
    values = with_paths(tables, path.parent)
    values = without_rivals(values, changed)
    values = {key: value for key, value in (values | changed).items() if value is not None}

    def place(key: str) -> str:
        if any(key == other or other.startswith(f"{key}.") for other in changed):
            return "--set"
        line = _line_of(key, text)
        return f"{path}, line {line}" if line else str(path)

    for key in values:
        if key not in KEYS and not table_of(key):
            raise InputError(f"{place(key)}: {unknown_key(key)}")
    try:
        settings = Scenario.model_validate(
            _nest(values) | _comparisons(variants, sweep, path.parent)
        )
    except ValidationError as error:
        key, problem = _explain(error.errors()[0], values)
        raise InputError(f"{place(key)}: {problem}") from None
    for key, problem in conflicts(settings, set(values)):
        raise InputError(f"{place(key)}: {problem}")
    return settings


def given_values(scenario: Scenario) -> dict[str, Any]:
    """Return the keys that were set, as JSON types."""
    return _flatten(
        scenario.model_dump(mode="json", exclude_unset=True, exclude={"variants", "sweep"})
    )


def in_effect(scenario: Scenario) -> dict[str, Any]:
    """Return the keys that have a value and an effect."""
    values = {
        key: operator.attrgetter(key)(scenario) for key in KEYS if key not in ("variants", "sweep")
    }
    values = {
        key: value for key, value in values.items() if value is not None and value not in ({}, [])
    }
    idle = {key for key, _ in without_effect(scenario, set(values))}
    other_models = {"seir", "trace", "calibration"} - {scenario.epidemic.model}
    return {
        k: v for k, v in values.items() if k not in idle and k.split(".")[0] not in other_models
    }


def _comparisons(variants: Any, sweep: Any, base: Path) -> dict[str, Any]:
    """Keep these two tables' dotted keys whole. Whatever is malformed is left for the schema."""
    if isinstance(variants, dict) and all(isinstance(each, dict) for each in variants.values()):
        variants = {name: with_paths(each, base) for name, each in variants.items()}
    if isinstance(sweep, dict):
        sweep = {
            key: [with_paths({key: v}, base).get(key, v) for v in each]
            if isinstance(each, list)
            else each
            for key, each in _flatten(sweep).items()
        }
    return {"variants": variants, "sweep": sweep}


def without_rivals(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the values that cannot stand beside the changes."""
    rivals = {rival for key in changes if changes[key] is not None for rival in RIVALS.get(key, ())}
    unset = tuple(f"{key}." for key in changes if changes[key] is None)
    return {k: v for k, v in values.items() if k not in rivals and not k.startswith(unset)}


def find_scenario(scenario: str | os.PathLike[str]) -> Path:
    """Return the file that a name, a file or a folder stands for. The user's own come first."""
    path, shipped = Path(scenario), shipped_scenarios()
    for candidate in (path, path / FILE_NAME, shipped.get(str(scenario))):
        if candidate and candidate.is_file():
            return candidate
    raise InputError(
        f'There is no scenario "{scenario}".\n'
        f"Name a {FILE_NAME}, its folder, or one of: {', '.join(shipped)}."
    )


def parse_change(change: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is TOML or else plain text, and an empty one unsets the key."""
    key, equals, text = (part.strip() for part in change.partition("="))
    if not equals or not key:
        raise InputError(f'--set "{change}" has no value.\nWrite KEY=VALUE, such as days=30.')
    if not text:
        return key, None
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text
    return key, text if _is_file(key) and not isinstance(value, str | dict) else value


def parse_values(change: str) -> tuple[str, list[Any]]:
    """Split KEY=A,B,C. A value may itself be a TOML list."""
    key, _, text = change.partition("=")
    values = parse_change(f"values=[{text}]")[1] if text.strip() else ""
    if isinstance(values, str):
        values = [parse_change(f"{key}={each}" if text else change)[1] for each in text.split(",")]
    return key.strip(), values


def _keys(section: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from _keys(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def _holds_path(annotation: Any) -> bool:
    return annotation is Path or any(_holds_path(inner) for inner in get_args(annotation))


KEYS = dict(_keys(Scenario))
_TABLE_KEYS = [key for key, field in KEYS.items() if field.default == {}]
_FILE_KEYS = {key for key, field in KEYS.items() if _holds_path(field.annotation)}


def table_of(key: str) -> str | None:
    """Return the setting, such as `calibration.fit`, of which a key is an entry."""
    return next((known for known in _TABLE_KEYS if key.startswith(f"{known}.")), None)


def _is_file(key: str) -> bool:
    return key in _FILE_KEYS or key.rpartition(".")[0] in _FILE_KEYS


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.\nCheck its permissions.") from error
    return decode(data, path, remedy="Save it again as UTF-8.")[0]


def _flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        key = prefix + name
        if isinstance(value, Mapping) and (value or any(k.startswith(f"{key}.") for k in KEYS)):
            flat |= _flatten(value, f"{key}.")
        else:
            flat[key] = list(value) if isinstance(value, tuple) else value
    return flat


def _nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        own = table_of(key)
        *sections, name = [*own.split("."), key[len(own) + 1 :]] if own else key.split(".")
        table = nested
        for section in sections:
            if not isinstance(table.get(section), dict):
                table[section] = {}
            table = table[section]
        table[name] = value
    return nested


def with_paths(values: Mapping[str, Any], base: Path) -> dict[str, Any]:
    """Return values by their dotted keys, with each path resolved from a folder."""

    def resolved(key: str, value: Any) -> Any:
        if not _is_file(key) or not isinstance(value, str | os.PathLike):
            # numpy's scalars come from a loop over an array of values to try.
            return value.tolist() if hasattr(value, "tolist") else value
        if re.search("[\x00-\x1f]", str(value)):
            raise InputError(
                f"{key} = {json.dumps(str(value))}: TOML read a \\ in this path as an escape.\n"
                "Write / for \\, or put the path in 'single quotes'."
            )
        return (base / Path(str(value).replace("\\", "/")).expanduser()).resolve()

    return {key: resolved(key, value) for key, value in _flatten(values).items()}


def _line_of(key: str, text: str) -> int | None:
    section = ""
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*\[\s*([\w.]+)\s*\]", line):
            section = f"{header[1]}."
            if header[1] == key:
                return number
        elif (name := re.match(r"\s*([\w.]+)\s*=", line)) and (
            f"{key}.".startswith(f"{section}{name[1]}.")
        ):
            return number
    return None


def unknown_key(key: str) -> str:
    """Explain that there is no such key, and name the nearest."""
    if inside := [known for known in KEYS if known.startswith(f"{key}.")]:
        return f"{key} is a section.\nSet one of its keys: {', '.join(inside)}."
    same_name = [known for known in KEYS if known.rpartition(".")[2] == key.rpartition(".")[2]]
    nearest = difflib.get_close_matches(key, same_name or KEYS, n=1, cutoff=0)[0]
    return f'unknown key "{key}".\nThe nearest valid key is "{nearest}".'


def _explain(error: Any, values: Mapping[str, Any]) -> tuple[str, str]:
    location = [str(part) for part in error["loc"]]
    candidates = (".".join(location[:n]) for n in range(len(location), 0, -1))
    key = next((k for k in candidates if k in KEYS), ".".join(location))
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if key not in KEYS:
        return key, f"[{key}]: {cause}."
    if key not in values and len(location) > key.count(".") + 1:
        cause = f"in {location[key.count('.') + 1]}, {cause}"
    given = json.dumps(values.get(key, error["input"]), default=str, ensure_ascii=False)
    return key, f"{key} = {given} is not possible: {cause}.\n{key}: {KEYS[key].description}."
