"""A recipe says how to build one artifact, and so decides its version."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from mobirisk.store.files import FORMAT_VERSION, digest


@dataclass(frozen=True)
class InputFile:
    """A user's file. Its content counts towards a version; its place does not."""

    path: Path
    sha256: str


@dataclass(frozen=True)
class Recipe:
    """Everything that a builder may look at.

    `builder` is "module:function" in `stages.builders`. `inputs` holds the addresses of other
    artifacts. So does `borrows`, but those are left out of the version: a recipe that reads only
    a slice of an artifact puts the slice's digest in `settings` instead.
    """

    stage: str
    name: str
    builder: str
    revision: int
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, list[str]] = field(default_factory=dict)
    files: dict[str, InputFile] = field(default_factory=dict)
    borrows: dict[str, list[str]] = field(default_factory=dict)
    tables: tuple[str, ...] = ()
    """The result tables to which this artifact adds rows."""
    key_file: Path | None = None
    """The secret for pseudonyms. Only a pseudonym made with it goes into `settings`."""

    @cached_property
    def dependencies(self) -> dict[str, Any]:
        """What the version is a hash of."""
        return {
            "builder": self.builder,
            "revision": self.revision,
            "settings": self.settings,
            "inputs": self.inputs,
            "input_files": {role: file.sha256 for role, file in self.files.items()},
        }

    @cached_property
    def address(self) -> str:
        """The artifact's place in the store: stage/name.version."""
        return f"{self.stage}/{self.name}.{digest([FORMAT_VERSION, self.dependencies])}"
