"""One day's entry in the fitted model's ledger. It counts the simulated residents alone."""

import numpy as np

LEDGER = np.dtype(
    [
        ("infections", np.float64),
        # Those of people who had not been infected since day 0.
        ("first_infections", np.float64),
        ("imported", np.float64),
        # The sums of the risks of the day's infected, and not the events of the day.
        ("admissions", np.float64),
        ("deaths", np.float64),
        # What the day ran under, so that it can be run again under a plan.
        ("factor", np.float64),
        ("exposed_outside", np.float64),
    ]
)
