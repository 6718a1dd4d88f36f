"""How a key and a section of a scenario are declared, together with the rules on them.

A section is a pydantic model, and each of its fields is one `key(...)`. The declaration holds all
that is known of the key: its type, default, range and meaning, when it has no effect, and which
keys are its rivals.
"""

import datetime as dt
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, cast, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from mobirisk.config.settings.when import When

_NUMBER = re.compile(r"-?\d{1,18}(\.\d+)?(e-?\d\d?)?", re.ASCII)
# 1.000 is a thousand in much of the world, so such a text is not taken for a number.
_AMBIGUOUS_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}", re.ASCII)
# TOML reads 1.000 as the float 1, where its writer meant 1,000. A larger float leaves no doubt.
_LEAST_FLOAT_TAKEN_AS_INT = 1000


def _parse_date(value: object) -> object:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


Share = Annotated[float, Field(ge=0, le=1)]
File = Annotated[Path, Field(strict=False)]
Date = Annotated[dt.date, BeforeValidator(_parse_date)]
Day = Annotated[int, Field(ge=0)] | Date


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How a key, or every key of a section, depends on the rest of the scenario."""

    no_effect: Sequence[When] = ()
    """The circumstances in which it would change nothing, and so may not be set."""
    rivals: Sequence[str] = ()
    """The dotted keys that it replaces. Changing it with `--set` drops them from the file."""
    used_with_counts: bool = False
    """Whether a study of counts alone reads it. Such a study simulates nothing."""


def key(
    default: Any,
    meaning: str,
    *,
    no_effect: Sequence[When] = (),
    rivals: Sequence[str] = (),
    used_with_counts: bool = False,
    **limits: Any,
) -> Any:
    """Declare a key.

    `meaning` appears in docs/settings.md and in error messages. `limits` are pydantic's, such as
    `ge=0`. The other arguments are described in `Rules`.
    """
    field = Field(default, description=meaning, **limits)
    # pydantic carries metadata that it does not know along with the field, and ignores it.
    field.metadata.append(
        Rules(no_effect=no_effect, rivals=rivals, used_with_counts=used_with_counts)
    )
    return field


class Section(BaseModel):
    """One table of the scenario file."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        validate_default=True,
    )

    rules: ClassVar[Rules] = Rules()
    """They cover all keys of the class that states them, but not those that a subclass adds."""

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_meant(cls, value: Any, info: ValidationInfo) -> Any:
        assert info.field_name
        return _as_meant(value, cls.model_fields[info.field_name].annotation)

    @classmethod
    def rules_on(cls, name: str) -> list[Rules]:
        """Return the rules on one key: its own, and those of each class that has the key."""
        found = [each for each in cls.model_fields[name].metadata if isinstance(each, Rules)]
        for base in cls.__mro__:
            if issubclass(base, Section) and "rules" in vars(base) and name in base.model_fields:
                found.append(base.rules)
        return found

    @classmethod
    def of(cls, whole: Self) -> Self:
        """Return just these keys of a section that has more, for a recipe that needs no others."""
        values = {name: getattr(whole, name) for name in cls.model_fields}
        return cast("Self", cls.model_construct(**values))

    def is_set(self, name: str) -> bool:
        """Tell whether the user gave a key a value, even if that is its default."""
        return name in self.model_fields_set

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some values changed."""
        unknown = changes.keys() - type(self).model_fields.keys()
        if unknown:
            raise KeyError(f"{type(self).__name__} has no key {sorted(unknown)}")
        return self.model_copy(update=changes)

    def to_json(self) -> dict[str, Any]:
        """Return the values that a version depends on. A file counts by its content instead."""
        return self.model_dump(mode="json", exclude=_file_keys(type(self)))


@functools.cache
def _file_keys(section: type[Section]) -> set[str]:
    fields = section.model_fields
    return {name for name, field in fields.items() if Path in allowed_by(field.annotation)}


def allowed_by(annotation: Any) -> list[Any]:
    """List the plain types and the literal words within an annotation, in their order."""
    parts = get_args(annotation)
    if get_origin(annotation) is Annotated:
        parts = parts[:1]
    if not parts:
        return [annotation]
    return [each for part in parts for each in allowed_by(part)]


def _as_meant(value: Any, annotation: Any) -> Any:
    """Accept a choice in other capitals, a number or truth value in quotes, and 1e5 for 100000.

    Anything else is passed on unchanged, for pydantic to accept or refuse.
    """
    if isinstance(value, list):
        return [_as_meant(each, annotation) for each in value]
    if not isinstance(value, str | float):
        return value
    allowed = set(allowed_by(annotation))
    takes_any_text = allowed & {str, Path, Any}
    if takes_any_text:
        return value
    if isinstance(value, str):
        text = value.strip().casefold()
        if not (allowed & {int, float} and _is_number(text)):
            return _words(allowed).get(text, value)
        value = int(text) if text.isdigit() else float(text)
    needs_int = int in allowed and float not in allowed
    if needs_int and value >= _LEAST_FLOAT_TAKEN_AS_INT and value % 1 == 0:
        return int(value)
    return value


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not _AMBIGUOUS_THOUSANDS.fullmatch(text)


def _words(allowed: set[Any]) -> dict[str, str | bool]:
    """Return the value that each allowed word stands for, by its spelling in lower case."""
    words: dict[str, str | bool] = {
        word.casefold(): word for word in allowed if isinstance(word, str)
    }
    if bool in allowed:
        words |= {"true": True, "false": False}
    return words
