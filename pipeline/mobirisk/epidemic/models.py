"""The epidemic models by name. A new model is one module and one entry here."""

import functools
import json
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from mobirisk.epidemic.ibm.model import Ibm
from mobirisk.epidemic.ibm.town import Town, build_town
from mobirisk.epidemic.model import Epidemic
from mobirisk.epidemic.seir.stochastic import Seir
from mobirisk.epidemic.seir.traits import draw_traits
from mobirisk.epidemic.traced_sir import TracedSir
from mobirisk.settings.epidemic import EpidemicSettings
from mobirisk.settings.ibm import IbmSettings
from mobirisk.settings.seir import SeirSettings

Values = dict[str, Any]
_SHAPES_TOWN = re.compile("_interaction_|network|daily_fraction_work")


def make_model(
    values: Values, known: pd.DataFrame | None, *, people: int, seed: int, realisation: int
) -> Epidemic:
    """Return a model from its settled `values`, and from what is `known` about single people."""
    return _MAKERS[values["model"]](
        values, known, people, {"seed": seed, "realisation": realisation}
    )


def _traced_sir(values: Values, _: object, people: int, ids: dict[str, int]) -> Epidemic:
    return TracedSir(people, EpidemicSettings(**values), b=values["b"], **ids)


def _seir(values: Values, known: pd.DataFrame | None, people: int, ids: dict[str, int]) -> Epidemic:
    settings = SeirSettings(**values["seir"])
    return Seir(
        draw_traits(people, settings, known, seed=ids["seed"]),
        settings,
        values["first_infected"],
        **ids,
    )


def _ibm(values: Values, _: object, people: int, ids: dict[str, int]) -> Epidemic:
    shaping = {key: value for key, value in values["ibm"].items() if _SHAPES_TOWN.search(key)}
    town = _town(json.dumps(values | {"ibm": shaping}), people, ids["seed"])
    return Ibm(town, IbmSettings(**values["ibm"]), street=values["street"] or 0, **ids)


@functools.lru_cache(maxsize=1)
def _town(text: str, people: int, seed: int) -> Town:
    values = json.loads(text)
    settings, has_streets = IbmSettings(**values["ibm"]), values["street"] is not None
    return build_town(
        people, settings, values["demography"], seed=seed, random_layer=not has_streets
    )


_MAKERS: dict[str, Callable[[Values, pd.DataFrame | None, int, dict[str, int]], Epidemic]] = {
    "traced_sir": _traced_sir,
    "seir": _seir,
    "ibm": _ibm,
}
