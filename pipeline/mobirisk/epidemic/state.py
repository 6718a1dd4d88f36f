"""A realisation's state between two days, and its form as plain arrays for a checkpoint."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from mobirisk.arrays import BoolArray

ModelState = TypeVar("ModelState")
Part = TypeVar("Part")


@dataclass
class State(Generic[ModelState]):
    """All that changes in a realisation, at the midnight that starts `day`.

    Nothing of that day has happened yet, so the realisation can go on under any conditions.
    """

    model: ModelState
    """A dataclass, whose fields are arrays, lists of 1-D arrays, numbers or dataclasses."""
    was_infected: BoolArray
    """Whether each person has been infected since day 0."""
    day: int = 0
    infections: int = 0
    """So far, including index cases and imported ones."""
    peak: int = 0
    peak_day: int = 0
    """The most people that have been in compartment I on any morning, and the first such day."""


def to_arrays(part: Any, name: str = "state") -> dict[str, np.ndarray]:
    """Return a state as arrays of numbers, with names such as "state/model/people/stage"."""
    if dataclasses.is_dataclass(part):
        members = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
    elif isinstance(part, np.ndarray) and part.dtype.names:
        members = {column: part[column] for column in part.dtype.names}
    elif isinstance(part, list):
        lengths = np.array([len(piece) for piece in part], np.int64)
        members = {"lengths": lengths, "values": np.concatenate(part) if part else np.empty(0)}
    else:
        return {name: np.asarray(part)}
    arrays: dict[str, np.ndarray] = {}
    for member, value in members.items():
        arrays |= to_arrays(value, f"{name}/{member}")
    return arrays


def from_arrays(like: Part, arrays: Mapping[str, np.ndarray], name: str = "state") -> Part:
    """Undo `to_arrays`. `like` is any state of the same model, and gives only the structure."""
    restored: Any
    if dataclasses.is_dataclass(like) and not isinstance(like, type):
        members = {
            field.name: from_arrays(getattr(like, field.name), arrays, f"{name}/{field.name}")
            for field in dataclasses.fields(like)
        }
        restored = type(like)(**members)
    elif isinstance(like, np.ndarray) and like.dtype.names:
        columns = {column: arrays[f"{name}/{column}"] for column in like.dtype.names}
        restored = np.zeros(len(columns[like.dtype.names[0]]), like.dtype)
        for column, values in columns.items():
            restored[column] = values
    elif isinstance(like, np.ndarray):
        restored = arrays[name]
    elif isinstance(like, list):
        ends = np.cumsum(arrays[f"{name}/lengths"])
        restored = np.split(arrays[f"{name}/values"], ends)[:-1]
    else:
        restored = arrays[name].item()
    return restored
