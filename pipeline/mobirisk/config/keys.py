"""Settings by their dotted keys, such as `epidemic.r0`, as `--set` and error messages name them.

A scenario file is nested tables. To lay changes over it, it is flattened into one dictionary of
dotted keys, and nested again for pydantic to check.
"""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.base import Rules, Section, allowed_by
from mobirisk.errors import InputError


class Fault(NamedTuple):
    """The key at which a scenario is wrong, and a message with the cause and the remedy."""

    key: str
    message: str


def _declared_keys(
    section: type[Section], prefix: str = "", outer_rules: Sequence[Rules] = ()
) -> Iterator[tuple[str, FieldInfo, list[Rules]]]:
    """Yield each dotted key within a section, its declaration, and all the rules that cover it."""
    for name, field in section.model_fields.items():
        rules = [*outer_rules, *section.rules_on(name)]
        if isinstance(field.default, Section):
            yield from _declared_keys(type(field.default), f"{prefix}{name}.", rules)
        else:
            yield prefix + name, field, rules


_DECLARED = list(_declared_keys(Scenario))
KEYS = {key: field for key, field, _ in _DECLARED}
_RULES = {key: rules for key, _, rules in _DECLARED}
# The ways to say where a map is cropped, of which a scenario may use one.
CROP_KEYS = ("map.bbox", "map.place", "map.boundary")
# These two describe other scenarios, for `compare`.
COMPARISON_KEYS = ("variants", "sweep")
# The keys whose value is a table with entries that the user names.
_TABLE_KEYS = [key for key, field in KEYS.items() if field.default == {}]
_FILE_KEYS = {key for key, field in KEYS.items() if Path in allowed_by(field.annotation)}
_FILE_LIST_KEYS = {key for key in _FILE_KEYS if KEYS[key].default == []}
_CONTROL_CHARACTER = re.compile("[\x00-\x1f]")


def table_of(key: str) -> str | None:
    """Return the setting, such as `calibration.fit`, of which a key is an entry."""
    for table in _TABLE_KEYS:
        if key.startswith(f"{table}."):
            return table
    return None


def rules_on(key: str) -> list[Rules]:
    """Return the rules on a key and on the sections around it. An unknown key has none."""
    return _RULES.get(table_of(key) or key, [])


def _keys_within(section: str) -> list[str]:
    return [key for key in KEYS if key.startswith(f"{section}.")]


def _last_name(key: str) -> str:
    return key.rpartition(".")[2]


def _names_a_file(key: str) -> bool:
    """Tell whether a key holds a path, or is an entry in a table of paths."""
    return key in _FILE_KEYS or key.rpartition(".")[0] in _FILE_KEYS


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested tables by dotted keys. An empty section is dropped; an empty value is kept."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        key = prefix + name
        if isinstance(value, Mapping) and (value or _keys_within(key)):
            flat |= flatten(value, f"{key}.")
        elif isinstance(value, tuple):
            flat[key] = list(value)
        else:
            flat[key] = value
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `flatten`."""
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        *sections, name = _split_key(key)
        table = nested
        for section in sections:
            if not isinstance(table.get(section), dict):
                table[section] = {}
            table = table[section]
        table[name] = value
    return nested


def _split_key(key: str) -> list[str]:
    """Split at the dots, but keep an entry's name whole, as in calibration.fit."epidemic.r0"."""
    table = table_of(key)
    if table is None:
        return key.split(".")
    return [*table.split("."), key.removeprefix(f"{table}.")]


def with_paths(values: Mapping[str, Any], base: Path) -> dict[str, Any]:
    """Return values by their dotted keys, with each path resolved from a folder."""
    return {key: _resolve_value(key, value, base) for key, value in flatten(values).items()}


def _resolve_value(key: str, value: Any, base: Path) -> Any:
    if key in _FILE_LIST_KEYS and isinstance(value, list):
        return [_resolve_value(key, each, base) for each in value]
    if key in _FILE_LIST_KEYS and isinstance(value, Mapping) and "file" in value:
        return {**value, "file": _resolve_value(key, value["file"], base)}
    if _names_a_file(key) and isinstance(value, str | os.PathLike):
        return _resolve_path(key, str(value), base)
    # numpy's scalars come from a loop over an array of values to try.
    return value.tolist() if hasattr(value, "tolist") else value


def _resolve_path(key: str, text: str, base: Path) -> Path:
    if _CONTROL_CHARACTER.search(text):
        raise InputError(
            f"{key} = {json.dumps(text)}: TOML read a \\ in this path as an escape.\n"
            "Write / for \\, or put the path in 'single quotes'."
        )
    path = Path(text.replace("\\", "/")).expanduser()
    return (base / path).resolve()


def unknown_key(key: str) -> str:
    """Explain that there is no such key, and name the nearest."""
    within = _keys_within(key)
    if within:
        return f"{key} is a section.\nSet one of its keys: {', '.join(within)}."
    namesakes = [known for known in KEYS if _last_name(known) == _last_name(key)]
    if len(namesakes) > 1 and "." not in key:
        return f'unknown key "{key}".\nIt belongs in a section: {", ".join(namesakes)}.'
    nearest = difflib.get_close_matches(key, namesakes or KEYS, n=1, cutoff=0)[0]
    return f'unknown key "{key}".\nThe nearest valid key is "{nearest}".'


def parse_change(change: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is TOML or else plain text, and an empty one unsets the key."""
    key, equals, text = change.partition("=")
    key = key.strip()
    text = text.strip()
    if not equals or not key:
        raise InputError(f'--set "{change}" has no value.\nWrite KEY=VALUE, such as days=30.')
    if not text:
        return key, None
    value = _toml_or_text(text)
    if _names_a_file(key) and not _can_hold_paths(key, value):
        # A file may be named 2026 or true, which TOML reads as something else.
        return key, text
    return key, value


def _toml_or_text(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def _can_hold_paths(key: str, value: Any) -> bool:
    if isinstance(value, list):
        return key in _FILE_LIST_KEYS
    return isinstance(value, str | dict)


def parse_values(change: str) -> tuple[str, list[Any]]:
    """Split KEY=A,B,C. A value may itself be a TOML list."""
    key, _, text = change.partition("=")
    if not text:
        _, unset = parse_change(change)
        return key.strip(), [unset]
    if text.strip():
        values = _toml_or_text(f"[{text}]")
        if isinstance(values, list):
            return key.strip(), values
    # Some of the values are plain text, or empty.
    return key.strip(), [parse_change(f"{key}={each}")[1] for each in text.split(",")]
