"""What is in force on which day."""

from typing import Any

import numpy as np

from mobirisk.epidemic.ibm.meetings import LAYERS, SCHOOL, WORK, Bytes, Day
from mobirisk.randomness import stream
from mobirisk.settings.ibm import Dated, IbmSettings


def in_force(part: Dated, day: int) -> bool:
    """Tell whether an intervention applies. Its dates have been turned into days."""
    start: Any = part.start or 0
    end: Any = day if part.end is None else part.end
    return bool(start <= day <= end)


class Calendar:
    """The rules of meeting on each day."""

    def __init__(self, settings: IbmSettings, *, seed: int, realisation: int) -> None:
        self._settings = settings
        self._keys = np.array([stream(seed, f"meet {layer}", realisation) for layer in LAYERS])
        self._kept = np.array(
            [1, settings.quarantine.random_share, settings.hospital.random_share, 0.0]
        )

    def day(self, day: int, where: Bytes) -> Day:
        """Return a day, given where everybody spent it."""
        shares = np.ones(len(LAYERS))
        shares[[SCHOOL, WORK]] = self._settings.daily_fraction_work
        for change in self._settings.contact_changes:
            if in_force(change, day):
                layers = {"school": [SCHOOL], "work": [SCHOOL, WORK]}.get(change.layer)
                shares[layers or LAYERS.index(change.layer)] *= change.share
        return Day(self._keys ^ stream(day, "day"), shares, self._kept, where)
