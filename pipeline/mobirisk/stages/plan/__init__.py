"""Which artifacts a scenario needs, stage by stage.

A planner yields batches of recipes, and may read a batch's facts once it has been built. Nothing
here imports a heavy library, so a run with nothing to compute ends at once.
"""

from collections.abc import Callable, Iterator

from mobirisk.stages.plan.city import plan_city
from mobirisk.stages.plan.closures import plan_closures
from mobirisk.stages.plan.contacts import plan_contacts
from mobirisk.stages.plan.context import Plan
from mobirisk.stages.plan.epidemics import plan_baseline, plan_risk, plan_spatial
from mobirisk.stages.plan.report import plan_report
from mobirisk.stages.plan.walks import plan_trajectories
from mobirisk.store.recipe import Recipe

PLANNERS: dict[str, Callable[[Plan], Iterator[list[Recipe]]]] = {
    "city": plan_city,
    "trajectories": plan_trajectories,
    "contacts": plan_contacts,
    "baseline": plan_baseline,
    "risk": plan_risk,
    "spatial": plan_spatial,
    "closures": plan_closures,
    "report": plan_report,
}
