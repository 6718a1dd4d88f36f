"""Every scenario key, with its type, range, default and meaning, and the rules on it.

`Scenario` is the whole file, and each other class is one of its tables. `base.py` shows how a key
is declared. A large section is put together from smaller classes, so that a recipe can hold just
the keys that it depends on.
"""

from typing import Any

from mobirisk.config.settings.analysis import CalibrationSettings, ContainmentSettings
from mobirisk.config.settings.areas import (
    ActivitySettings,
    AreaSettings,
    CountSettings,
    ForecastSettings,
)
from mobirisk.config.settings.base import Date, Section, key
from mobirisk.config.settings.city import GridSettings, MapSettings, MobilitySettings
from mobirisk.config.settings.closures import ClosureSettings
from mobirisk.config.settings.data import (
    CaseSettings,
    ContactSettings,
    TimedSettings,
    TrajectorySettings,
)
from mobirisk.config.settings.days import DEFAULT_DAYS, MAX_DAYS
from mobirisk.config.settings.epidemic import EpidemicSettings, RiskSettings
from mobirisk.config.settings.ibm import IbmSettings
from mobirisk.config.settings.indoors import (
    DiseaseSettings,
    IndoorSettings,
    PopulationSettings,
    TransitSettings,
)
from mobirisk.config.settings.policies import AdviceSettings, Policy, Strain
from mobirisk.config.settings.seir import PrivacySettings, SeirSettings, TraceSettings
from mobirisk.config.settings.when import When

__all__ = ["DEFAULT_DAYS", "MAX_DAYS", "Scenario"]


class Scenario(Section):
    """A whole study."""

    seed: int = key(1, "Every random number follows from it", ge=0, used_with_counts=True)
    days: int | None = key(
        None,
        "Length of the study; by default 150, or the span of real data",
        ge=1,
        le=MAX_DAYS,
        used_with_counts=True,
    )
    start: Date | None = key(
        None,
        "Date of day 0. By default a Monday, or the first date of real data",
        used_with_counts=True,
    )
    policies: list[Policy] = key(
        [], "What the city does; see the page on policies", no_effect=[When.NOT_AIRBORNE]
    )
    strains: list[Strain] = key(
        [],
        "Strains that arrive later; see the page on policies",
        max_length=20,
        no_effect=[When.NOT_AIRBORNE],
    )
    map: MapSettings = MapSettings()
    grid: GridSettings = GridSettings()
    mobility: MobilitySettings = MobilitySettings()
    trajectories: TrajectorySettings = TrajectorySettings()
    contacts: ContactSettings = ContactSettings()
    cases: CaseSettings = CaseSettings()
    areas: AreaSettings = AreaSettings()
    counts: CountSettings = CountSettings()
    forecast: ForecastSettings = ForecastSettings()
    activity: ActivitySettings = ActivitySettings()
    indoors: IndoorSettings = IndoorSettings()
    population: PopulationSettings = PopulationSettings()
    transit: TransitSettings = TransitSettings()
    disease: DiseaseSettings = DiseaseSettings()
    risk: RiskSettings = RiskSettings()
    epidemic: EpidemicSettings = EpidemicSettings()
    seir: SeirSettings = SeirSettings()
    ibm: IbmSettings = IbmSettings()
    trace: TraceSettings = TraceSettings()
    privacy: PrivacySettings = PrivacySettings()
    closures: ClosureSettings = ClosureSettings()
    advice: AdviceSettings = AdviceSettings()
    containment: ContainmentSettings = ContainmentSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    variants: dict[str, dict[str, Any]] = key({}, "For `compare`: named tables of changed keys")
    sweep: dict[str, list[Any]] = key({}, "For `compare`: keys, and the values to combine")

    @property
    def recording(self) -> TimedSettings | None:
        """The section that names real movement or contacts, if one does."""
        if self.trajectories.file:
            return self.trajectories
        if self.contacts.file:
            return self.contacts
        return None

    @property
    def timezone(self) -> str | None:
        """The zone of the recording, if it names one."""
        return self.recording.timezone if self.recording else None

    @property
    def is_counts_alone(self) -> bool:
        """Whether the study has real counts and simulates nothing."""
        return self.counts.given and not self.is_fitted

    @property
    def is_fitted(self) -> bool:
        """Whether a simulated city follows real counts."""
        return self.counts.given and self.indoors.enabled

    @property
    def has_contacts(self) -> bool:
        """Whether there is a contact table. The individual-based model can do without."""
        return bool(self.map.given or self.recording)
