"""Extend a mobirisk scenario to its last finished day, with one task for each stage.

It is tested on Airflow 3.3. Airflow only starts the `mobirisk` command, so the two keep their own
environments. Set these where Airflow's components can see them:

- MOBIRISK_COMMAND: the path of the command
- MOBIRISK_SCENARIO: a scenario with a `start`, or with counts
- MOBIRISK_OUTPUT: its result folder
- MOBIRISK_COUNTS: a table of daily counts. With it, a last task refits the model to them
- MOBIRISK_BUDGET: hours for each person and week. With it, a last task gives advice
- MOBIRISK_OPTIONS: further options, such as `--scheduler tcp://host:8786`
"""

import datetime as dt
import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

from airflow.sdk import DAG, chain, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException

STAGES = (
    "city", "trajectories", "contacts", "baseline", "risk", "spatial", "closures", "policies",
    "report",
)  # fmt: skip
CHECKOUT = Path(__file__).resolve().parents[1]
EXAMPLE = ("helsinki", "--set", "start=2026-01-01")
COUNTS = os.environ.get("MOBIRISK_COUNTS", "")
BUDGET = os.environ.get("MOBIRISK_BUDGET", "")
FAULT_IN_INPUT = 2


def tasks() -> dict[str, list[str]]:
    """Return each task's words, in order. No stage before the report is published."""
    words = {stage: ["run", "--until", stage, "--no-record"] for stage in STAGES}
    words["report"] = ["run"]
    if BUDGET:
        words["advise"] = ["advise", "--budget", BUDGET]
    if COUNTS:
        words["calibrate"] = ["calibrate", "--cases", COUNTS]
    return words


def run_command(words: list[str]) -> None:
    """Run one task's command, up to the last day that had ended."""
    context: Any = get_current_context()
    # A run that was triggered by hand may have no logical date.
    moment = context.get("logical_date") or context["dag_run"].run_after
    scenario = os.environ.get("MOBIRISK_SCENARIO")
    command = [
        os.environ.get("MOBIRISK_COMMAND", str(CHECKOUT / ".venv" / "bin" / "mobirisk")),
        *words,
        *([scenario] if scenario else EXAMPLE),
        *("--output", os.environ.get("MOBIRISK_OUTPUT", str(CHECKOUT / "output" / "daily"))),
        *("--before", moment.isoformat(), "--json"),
        *shlex.split(os.environ.get("MOBIRISK_OPTIONS", "")),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            for line in process.stdout or ():
                print(line, end="")
            status = process.wait()
        finally:
            process.kill()
    if status == FAULT_IN_INPUT:
        raise AirflowFailException("The input has a fault, so a retry cannot help. See the log.")
    if status:
        raise subprocess.CalledProcessError(status, command)


with DAG(
    "mobirisk_daily",
    schedule="0 3 * * *",
    start_date=dt.datetime(2020, 1, 1, tzinfo=dt.UTC),
    # One run fills in any days that were missed.
    catchup=False,
    max_active_runs=1,
    default_args={"retries": 2, "retry_delay": dt.timedelta(minutes=1)},
    doc_md=__doc__,
):
    chain(*(task(run_command, task_id=name)(words) for name, words in tasks().items()))
