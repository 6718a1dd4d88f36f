"""The two deterministic forms of the SEIR model, beside the stochastic one."""

import numpy as np
import pandas as pd

from mobirisk.epidemic.seir.equations import COMPARTMENTS, solve_mean_field
from mobirisk.epidemic.seir.pairwise import Pairwise
from mobirisk.epidemic.seir.traits import draw_traits
from mobirisk.settings.seir import SeirSettings
from mobirisk.stages.builders.windows import days_of_windows
from mobirisk.stages.job import Job


def build_forms(job: Job) -> None:
    """Solve the equations and, unless it is too large, the pairwise approximation."""
    values, people, days = job.settings["epidemic"], job.settings["people"], job.settings["days"][1]
    settings, first = SeirSettings(**values["seir"]), values["first_infected"]
    forms = {
        "mean_field": solve_mean_field(
            job.settings["beta"], settings, people=people, infected=first, days=days
        )
    }
    if job.has("contacts"):
        traits = draw_traits(people, settings, job.optional("traits"), seed=job.settings["seed"])
        model = Pairwise(traits, settings, np.full(people, first / people))
        history = [model.chances.copy()]
        for windows in days_of_windows(job):
            for window in windows:
                model.advance(window)
            history.append(model.chances.copy())
        forms["pairwise"] = np.sum(history, axis=1)
        day, person = np.divmod(np.arange((days + 1) * people, dtype=np.int32), np.int32(people))
        chances = {
            f"p_{name.lower()}": np.concatenate(history)[:, k]
            for k, name in enumerate(COMPARTMENTS)
        }
        job.write(probabilities=pd.DataFrame({"person": person, "day": day} | chances))
    rows = [
        (form, day, name, value)
        for form, table in forms.items()
        for day, counts in enumerate(table)
        for name, value in zip(COMPARTMENTS, counts, strict=True)
    ]
    job.write(seir_forms=pd.DataFrame(rows, columns=["form", "day", "compartment", "people"]))
