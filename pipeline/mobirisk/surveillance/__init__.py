"""Where an epidemic is and where it is going, from a health department's counts alone.

The modules follow the counts on their way:

1. `series` holds one target's counts, in every version that was published.
2. `observation` says how much of each period has been seen, by `nowcast` and `irregular`.
3. `trend` gives the level, the growth and Rt, by `smoother` and `reproduction`.
4. `forecast` gives quantiles. `ensemble` combines the `members` and the optional `pretrained` one
   for the region, and `shares` divides the result among its areas.
5. `backtest` repeats all that for past weeks, and judges it by `scoring`.
6. `outlook` does all of it for several series at once.

Days are counted from 1 January 1970, and a period is known by its last day.
"""
