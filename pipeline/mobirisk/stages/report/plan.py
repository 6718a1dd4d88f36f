"""The `report` stage: first the findings and the figures, and then the page."""

from mobirisk.config.settings import Scenario
from mobirisk.config.settings.policies import CostRates
from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.stages.baseline import Baseline
from mobirisk.stages.city.plan import City
from mobirisk.stages.period import Period
from mobirisk.stages.report.account import Account
from mobirisk.stages.report.figures import plan_figures
from mobirisk.stages.report.findings import Findings, FoundFacts, Monitoring, Shuffles
from mobirisk.stages.report.page import Page
from mobirisk.stages.report.ranges import plan_ranges
from mobirisk.stages.report.report_inputs import ShownRisk
from mobirisk.stages.report.where import Where, WhereFacts
from mobirisk.stages.risk.plan import Risk
from mobirisk.stages.trajectories.walks import Trajectories
from mobirisk.stages.verdict import Verdict


def plan_report(
    plan: BuildPlan,
    name: str,
    scenario: Scenario,
    city: City,
    paths: Trajectories,
    baseline: Baseline,
    risk: Risk,
    advice: Artifact[Verdict] | None = None,
    measures: Artifact[None] | None = None,
) -> None:
    """Make the report from whatever tables the plan holds, and add its findings to the headline."""
    shown = shown_risk(plan, city, baseline, risk)
    shuffles = None
    if shown.risk and risk.cases:
        period = Period.of(scenario, city, baseline.simulation.period.contacts or ())
        recipe = Shuffles(period, scenario.seed, real=bool(city.recording), cases=risk.cases)
        shuffles = plan.add("report/shuffles", recipe)
    findings = _plan_findings(plan, scenario, city, baseline, shown, shuffles)
    figures = plan_figures(plan, scenario.seed, city, paths, shown)
    where = _plan_where(plan, city, paths, baseline)
    ranges = plan_ranges(plan, scenario, city.town, baseline) if city.town else None

    # The page lists the notes of all the above, so they must be built first.
    plan.wait()
    page = Page(
        account=_account(plan, name, scenario, city),
        start=city.start,
        names=city.names,
        shown=shown,
        findings=findings,
        figures=figures,
        where=where,
        town=city.town,
        ranges=ranges,
        advice=advice,
        measures=measures,
        rates=CostRates.of(scenario.advice),
        is_the_studys_model=scenario.epidemic.model == "traced_sir" and bool(city.sumo),
    )
    plan.add("report/page", page)

    facts = dict(vars(findings.facts))
    plan.headline += facts.pop("headline")
    del facts["brief"]
    plan.facts["report"] = facts
    if ranges:
        plan.facts["ranges"] = ranges.facts.rows
        plan.headline += ranges.facts.sentences
    if where:
        plan.facts["where"] = vars(where.facts)
        plan.headline.append(where.facts.sentence)


def shown_risk(plan: BuildPlan, city: City, baseline: Baseline, risk: Risk) -> ShownRisk:
    """Return the estimates of risk that pages and figures may show."""
    segments = [segment for chain in risk.chains for segment in chain]
    return ShownRisk(
        risk=segments or None,
        network=city.network,
        cells=city.cells,
        cell_windows=plan.holding("cell_windows") if city.recording else None,
        label="observed" if risk.cases else baseline.simulation.model.label,
        segments_per_realisation=len(baseline.chains[0]),
        windows_per_day=baseline.simulation.period.windows_per_day,
    )


def _plan_findings(
    plan: BuildPlan,
    scenario: Scenario,
    city: City,
    baseline: Baseline,
    shown: ShownRisk,
    shuffles: Artifact[None] | None,
) -> Artifact[FoundFacts]:
    # The distance from containment is that of the town as it is run, with any policies.
    as_run = [each for each in plan.holding("policy_costs") if each.address.startswith("policies/")]
    as_run = as_run or [segment for chain in baseline.chains for segment in chain]
    monitoring = Monitoring(
        people=city.people,
        days=city.days,
        within_days=scenario.containment.monitored_within_days,
        from_day=scenario.containment.from_day,
    )
    recipe = Findings(
        people=city.people,
        days=city.days,
        containment=monitoring,
        names=city.names,
        shown=shown,
        shuffles=shuffles,
        transmissions=as_run,
        isolations=as_run,
        every_model=plan.holding("transmissions"),
        summary=plan.holding("summary"),
        closure_costs=plan.holding("closure_costs"),
        daily=plan.holding("daily"),
        policy_costs=plan.holding("policy_costs") or None,
        rates=CostRates.of(scenario.advice) if scenario.policies else None,
        hospital_beds=scenario.disease.hospital_beds,
    )
    tables = ["hot_spots"] if shown.risk else []
    return plan.add("report/findings", recipe, *tables)


def _plan_where(
    plan: BuildPlan, city: City, paths: Trajectories, baseline: Baseline
) -> Artifact[WhereFacts] | None:
    """Count the baseline's infections by place, if the study has venues."""
    if not city.town:
        return None
    walked_days = [city.pattern.stands_for(day) for day in range(city.days)]
    recipe = Where(
        realisations=len(baseline.chains),
        cells=baseline.simulation.period.cells,
        town=city.town,
        stays=[shard for day in walked_days for shard in paths.shards[day]],
        transmissions=[segment for chain in baseline.chains for segment in chain],
    )
    return plan.add("report/where", recipe, "venue_risk")


def _account(plan: BuildPlan, name: str, scenario: Scenario, city: City) -> Account:
    source = "recorded" if city.recording else "simulated"
    basis = (
        f"This study follows {city.people:,} people over {city.days:,} days, and their contacts "
        f"are {source}. Its epidemic is an imagined one."
    )
    files = city.recording.names if city.recording else []
    return Account.of(plan, name, scenario, basis, files)
