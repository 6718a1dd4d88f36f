"""The calendar date of each row, for tables that count days or windows."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mobirisk.engine.store import Store

_DAYS_OF_A_MONTH = 30


class Calendar(NamedTuple):
    """A run's day 0, and the length of its windows."""

    start: np.datetime64
    window_h: float

    @classmethod
    def of(cls, store: Store, record: dict[str, Any]) -> Self | None:
        """Return a run's calendar, or None if its days have no dates."""
        start = record["facts"].get("start")
        if not start:
            return None
        window_h = record["settings"]["contacts"]["window_h"]
        # For counts by area, a window is one of the counts' own periods.
        for address in record["tables"].get("cells", ()):
            facts = (store.manifest(address) or {}).get("facts", {})
            if "period_days" in facts:
                window_h = 24 * facts["period_days"]
        return cls(np.datetime64(start, "D"), window_h)

    def dated(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add a last column `date`: that of each row's day or time, or of its window's start."""
        if "date" in table or not {"day", "time_d", "window"} & set(table):
            return table
        if "day" in table or "time_d" in table:
            days = table["day" if "day" in table else "time_d"]
            dates = self._after(days.to_numpy(float, na_value=np.nan))
        elif self.window_h == 24 * _DAYS_OF_A_MONTH:
            dates = self.start.astype("datetime64[M]") + table["window"].to_numpy(np.int64)
        else:
            dates = self._after(table["window"].to_numpy() * self.window_h / 24)
        return table.assign(date=dates.astype("datetime64[ms]"))

    def _after(self, days: np.ndarray) -> np.ndarray:
        # The margin keeps a window that starts at midnight from being rounded into the day before.
        return self.start + np.floor(days + 1e-9).astype("timedelta64[D]")
