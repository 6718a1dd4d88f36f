"""All that is said of some series at once: the tables `trend`, `predictions` and `backtest`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mobirisk.config.settings.areas import ForecastSettings
from mobirisk.errors import InputError
from mobirisk.surveillance.backtest import backtest_table, uses_versions, weekly_counts
from mobirisk.surveillance.ensemble import Pretrained
from mobirisk.surveillance.forecast import (
    MOST_WEEKS_BEHIND,
    Forecast,
    forecast_all,
    predictions_table,
)
from mobirisk.surveillance.observation import Observed, observe
from mobirisk.surveillance.reproduction import Generation
from mobirisk.surveillance.scoring import LEVELS, MEDIAN, interval
from mobirisk.surveillance.series import DAYS_IN, FEWEST_PERIODS, REGION, CountSeries, as_timestamps
from mobirisk.surveillance.trend import trend_table

_PERIODS_IN_FAN = 26


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """The result tables, and what the report needs besides."""

    trend: pd.DataFrame
    predictions: pd.DataFrame
    backtest: pd.DataFrame
    fans: pd.DataFrame
    """By `target` and `date`, the region's last weeks as `reported`, and its forecast's ranges."""
    of_region: dict[str, Forecast]
    backtest_used_versions: bool
    notes: list[str]

    def region_quantiles(self) -> pd.DataFrame:
        """Return the region's forecasts with a row for each `target`, `last_day` and `level`."""
        by_target = {
            target: pd.DataFrame(each.quantiles[:, 0], each.end_days, LEVELS).stack()
            for target, each in self.of_region.items()
        }
        values = pd.concat(by_target, names=["target", "last_day", "level"])
        return values.rename("value").reset_index()


def observe_all(everything: Sequence[CountSeries]) -> tuple[list[Observed], list[str]]:
    """Observe each series that is long enough, and return them with the notes on all."""
    short = [series for series in everything if series.known_periods < FEWEST_PERIODS]
    notes = [
        f"The {series.target} have {series.known_periods} {series.period}"
        f"{'s' * (series.known_periods != 1)} of counts, and a trend needs {FEWEST_PERIODS}."
        for series in short
    ]
    if len(short) == len(everything):
        missing = FEWEST_PERIODS - short[0].known_periods
        raise InputError(
            f"{notes[0]}\nGive {missing} more, with 0 for a {short[0].period} without any."
        )
    long_enough = [series for series in everything if series.known_periods >= FEWEST_PERIODS]
    latest_day = max(series.last_days[-1] for series in long_enough)
    observed = []
    for series in long_enough:
        if latest_day - series.last_days[-1] <= MOST_WEEKS_BEHIND * max(DAYS_IN[series.period], 7):
            observed.append(observe(series))
            continue
        extent = "by area" if series.is_by_area else "of the whole region"
        last_date = series.last_days[-1].astype("datetime64[D]")
        notes.append(
            f"The {series.target} {extent} end on {last_date}, long before the other counts, and "
            "are not used."
        )
    return observed, notes + [note for each in observed for note in each.notes]


def forecasts_of(observed: Sequence[Observed], pretrained: Pretrained | None) -> list[Forecast]:
    """Forecast what can be, and refuse if that is nothing."""
    forecasts = forecast_all(observed, pretrained)
    if not any(REGION in each.locations for each in forecasts):
        raise InputError(
            "Too little of the counts has been reported to forecast from.\n"
            f"Give at least {FEWEST_PERIODS} periods that are mostly complete."
        )
    return forecasts


def look_ahead(
    everything: Sequence[CountSeries], generation: Generation, pretrained: Pretrained | None
) -> Outlook:
    """Estimate the trends, forecast, and score past forecasts."""
    observed, notes = observe_all(everything)
    forecasts = forecasts_of(observed, pretrained)
    of_region = {each.series.target: each for each in forecasts if REGION in each.locations}
    own_totals = {each.series.target: each for each in observed if not each.series.is_by_area}

    trends = []
    fans = []
    for each in observed:
        series = each.series
        own_total = own_totals.get(series.target) if series.is_by_area else None
        trend = trend_table(each, generation, own_total)
        if own_total:
            trend = trend[trend["location"] != REGION]
        elif series.target in of_region:
            fans.append(_fan(each, of_region[series.target]))
        else:
            notes.append(f"The {series.target} have too few usable counts to be forecast.")
        trends.append(trend)
    if all(len(each.series.published) == 1 for each in observed):
        notes.append(
            "The last counts may still be incomplete. There are no earlier versions to learn "
            "that from, so a fall that has only just begun is not believed yet."
        )
    return Outlook(
        trend=pd.concat(trends, ignore_index=True),
        predictions=predictions_table(forecasts),
        backtest=backtest_table(observed, pretrained),
        fans=pd.concat(fans, ignore_index=True),
        of_region=of_region,
        backtest_used_versions=all(uses_versions(each.series) for each in observed),
        notes=notes,
    )


def _fan(observed: Observed, forecast: Forecast) -> pd.DataFrame:
    quantiles = forecast.quantiles[:, 0]
    ranges = pd.DataFrame({"median": quantiles[:, MEDIAN]}, forecast.end_days)
    ranges["low_50"], ranges["high_50"] = interval(quantiles, 0.5)
    ranges["low_95"], ranges["high_95"] = interval(quantiles, 0.95)
    reported = weekly_counts(observed, settled_only=False)[REGION].iloc[-_PERIODS_IN_FAN:]
    fan = ranges.join(reported.rename("reported"), how="outer")
    fan.insert(0, "date", as_timestamps(np.asarray(fan.index)))
    fan.insert(0, "target", observed.series.target)
    fan["period"] = "month" if observed.series.period == "month" else "week"
    return fan


def renamed(predictions: pd.DataFrame, settings: ForecastSettings) -> pd.DataFrame:
    """Give the targets and the locations the names that a hub has for them."""
    for column, names in (("target", settings.target_names), ("location", settings.location_names)):
        known = predictions[column].unique().tolist()
        unknown = names.keys() - set(known)
        new_names = [dict(names).get(name, name) for name in known]
        if unknown or len(set(new_names)) < len(known):
            problem = (
                f'has no {column} "{min(unknown)}"'
                if unknown
                else f"would have two {column}s of one name"
            )
            raise InputError(
                f"The forecast {problem}. Its {column}s start with {known[:5]}.\n"
                f"Correct forecast.{column}_names."
            )
        if names:
            predictions = predictions.assign(**{column: predictions[column].replace(names)})
    return predictions
