"""A trace from the observed cases."""

from mobirisk.settings.data import CaseSettings
from mobirisk.settings.seir import SeirSettings, TraceSettings
from mobirisk.stages.builders.windows import days_of_windows
from mobirisk.stages.job import Job
from mobirisk.tracing.inference import Tracing
from mobirisk.tracing.tables import trace_cases


def build_trace(job: Job) -> None:
    """Rank the exposed, the hidden sources, the places and the groups."""
    values = job.settings
    settings = Tracing(
        SeirSettings(**values["seir"]),
        CaseSettings(**values["cases"]),
        TraceSettings(**values["trace"]),
        values["r0"],
    )
    windows = [window for day in days_of_windows(job) for window in day]
    cases, known = job.read("cases", "screened"), job.optional("traits")
    tables = trace_cases(
        windows, cases, settings, ids=job.everybody, as_of=values["as_of"], known=known
    )
    job.write(**tables)
    exposures = tables["exposures"]
    job.draft.facts |= {name: len(table) for name, table in tables.items()} | {
        "actions": {
            action: int((exposures["action"] == action).sum())
            for action in ("isolate", "test", "monitor")
        },
        "expected_infected": float(exposures["p_infected"].sum()),
    }
