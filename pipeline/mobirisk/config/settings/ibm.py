"""The individual-based model: its population, natural history and interventions.

Keys directly under `[ibm]` have the names and values of the model's source (Hinch, Probert, Nurtay
and Fraser 2020). The airborne model uses the same natural history and interventions.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mobirisk.config.settings.base import Day, File, Rules, Section, Share, key
from mobirisk.config.settings.when import When

AGES = ("child", "adult", "elderly")
Trigger = Literal["symptoms", "positive", "hospital"]
Amount = Annotated[float, Field(ge=0)]
Contacts = Annotated[float, Field(ge=0, le=200)]
Wait = Annotated[float, Field(gt=1, le=100)]
Spread = Annotated[float, Field(gt=0, le=50)]
Days = Annotated[int, Field(ge=0, le=365)]
_TRIGGERS = 'What starts it: "symptoms" (on isolating), "positive" (a test), "hospital"'

# When each part of the source's town is replaced by something that the scenario gives.
_AGES_REPLACED = (When.ROOMS_GIVE_CONTACTS, When.IBM_AGES_FILE_IS_SET)
_HOUSEHOLDS_REPLACED = (When.ROOMS_GIVE_CONTACTS, When.IBM_HOUSEHOLDS_FILE_IS_SET)
_RANDOM_CONTACTS_REPLACED = (When.ROOMS_GIVE_CONTACTS, When.MAP_OR_DATA_GIVES_PEOPLE)


class Dated(Section):
    """An intervention, in force from `start` to `end`."""

    start: Day | None = key(None, "First day or date")
    end: Day | None = key(None, "Last day or date")


class Hospital(Dated):
    """Admission ends household and work contacts, and is a diagnosis."""

    random_share: Share = key(
        0.1, "Share of a patient's random contacts that go on", no_effect=[When.QUARANTINE_IS_WHOLE]
    )


class SelfIsolation(Dated):
    """People with symptoms stay away from work."""

    rules = Rules(no_effect=[When.NO_SELF_ISOLATION])

    share: Share = key(0, "Share of those with symptoms who isolate")
    days: Days = key(14, "Stay after a positive test, or without a test")
    flu_per_day: Share = key(0.002, "Chance of an ordinary flu with the same symptoms")


class Testing(Dated):
    """Everybody who isolates with symptoms is tested."""

    rules = Rules(no_effect=[When.NO_SELF_ISOLATION])

    wait_days: Days = key(1, "From isolating to the test")
    result_days: Days = key(1, "From the test to its result")
    sensitivity: Share = key(1, "Chance that an infected person tests positive")


class RankedTesting(Dated):
    """Each day, further tests go to those whom a ranking puts first. A positive one isolates."""

    rules = Rules(no_effect=[When.NO_RANKED_TESTING])

    tests_per_day: int = key(0, "Tests to share out", ge=0)
    ranking: Literal["trace", "count", "random"] = key(
        "trace", "By belief propagation, by contacts with cases, or by lot"
    )


class Quarantine(Section):
    """What any quarantine means."""

    random_share: Share = key(
        0.25, "Share of random contacts that go on", no_effect=[When.QUARANTINE_IS_WHOLE]
    )
    days: Days = key(14, "Stay of a traced person or a housemate")
    adherence: Share = key(1, "Share who obey when told to quarantine")
    diary_days: int = key(7, "How far tracing looks back", ge=1, le=30)


class HouseholdQuarantine(Dated):
    """A case's housemates stay at home."""

    rules = Rules(no_effect=[When.NO_HOUSEHOLD_QUARANTINE])

    share: Share = key(0, "Share of households that do so")
    triggers: list[Trigger] = key(["symptoms", "hospital"], _TRIGGERS)


class AppTracing(Dated):
    """A case's contacts hear at once, if both have the app."""

    rules = Rules(no_effect=[When.NO_APP])

    uptake: Share = key(0, "Share with the app")
    uptake_child: Share | None = key(None, "The same among children, if it differs")
    uptake_adult: Share | None = key(None, "The same among adults")
    uptake_elderly: Share | None = key(None, "The same among the elderly")
    triggers: list[Trigger] = key(["positive", "hospital"], _TRIGGERS)

    @property
    def by_age(self) -> list[float]:
        """The uptake in each age group."""
        own_shares = [self.uptake_child, self.uptake_adult, self.uptake_elderly]
        return [self.uptake if share is None else share for share in own_shares]


class ManualTracing(Dated):
    """Tracers interview cases in the order of their arrival."""

    rules = Rules(no_effect=[When.NO_MANUAL_TRACING])

    capacity_per_day: int = key(0, "Cases interviewed a day", ge=0)
    delay_days: Days = key(2, "Least time from the trigger to the interview")
    recall: Share = key(0.8, "Share of household and work contacts that are reached")
    recall_random: Share = key(0.1, "The same for random and street contacts")
    triggers: list[Trigger] = key(["positive", "hospital"], _TRIGGERS)


class ContactChange(Dated):
    """A lockdown or closure. "school" is the children's network, and "work" is all three."""

    layer: Literal["household", "work", "school", "random", "street"]
    share: Share


class Source(Section):
    """The parameters in the tables of the model's source."""

    # The people and their households.
    n_total: int = key(
        100_000,
        "People, where there is no map or recording",
        ge=20,
        le=20_000_000,
        no_effect=[When.MAP_OR_DATA_GIVES_PEOPLE],
    )
    n_seed_infection: int = key(10, "People infected at the start", ge=1, no_effect=[When.FITTED])
    uk_pop_0_17: Amount = key(14.05, "Children, in any unit", no_effect=_AGES_REPLACED)
    uk_pop_18_64: float = key(40.22, "Adults, in the same unit", gt=0, no_effect=_AGES_REPLACED)
    uk_pop_65: Amount = key(10.04, "The elderly, in the same unit", no_effect=_AGES_REPLACED)
    uk_house_1: Amount = key(8198, "Households of one, in any unit", no_effect=_HOUSEHOLDS_REPLACED)
    uk_house_2: Amount = key(9609, "Households of two", no_effect=_HOUSEHOLDS_REPLACED)
    uk_house_3: Amount = key(4287, "Households of three", no_effect=_HOUSEHOLDS_REPLACED)
    uk_house_4: Amount = key(3881, "Households of four", no_effect=_HOUSEHOLDS_REPLACED)
    uk_house_5: Amount = key(1254, "Households of five", no_effect=_HOUSEHOLDS_REPLACED)
    uk_house_6: Amount = key(596, "Households of six", no_effect=_HOUSEHOLDS_REPLACED)

    # The networks of school and work.
    mean_work_interaction_child: Contacts = key(
        10, "Daily contacts in the children's network", no_effect=[When.ROOMS_GIVE_CONTACTS]
    )
    mean_work_interaction_adult: Contacts = key(
        7, "Daily contacts in the adults' network", no_effect=[When.ROOMS_GIVE_CONTACTS]
    )
    mean_work_interaction_elderly: Contacts = key(
        3, "Daily contacts in the elderly's network", no_effect=[When.ROOMS_GIVE_CONTACTS]
    )
    child_network_adults: float = key(
        0.2,
        "Share of adults in the children's network",
        ge=0,
        lt=1,
        no_effect=[When.ROOMS_GIVE_CONTACTS],
    )
    elderly_network_adults: float = key(
        0.2,
        "Share of adults in the elderly's network",
        ge=0,
        lt=1,
        no_effect=[When.ROOMS_GIVE_CONTACTS],
    )
    daily_fraction_work: float = key(
        0.5,
        "Share of work links active on a day",
        ge=0.05,
        le=1,
        no_effect=[When.ROOMS_GIVE_CONTACTS],
    )
    prob_network_rewire: Share = key(
        0.1, "Chance that a Watts–Strogatz link is rewired", no_effect=[When.ROOMS_GIVE_CONTACTS]
    )

    # Random contacts, whose daily number is negative binomial.
    mean_random_interaction_child: Contacts = key(
        2, "A child's daily random contacts", no_effect=_RANDOM_CONTACTS_REPLACED
    )
    mean_random_interaction_adult: Contacts = key(
        4, "An adult's", no_effect=_RANDOM_CONTACTS_REPLACED
    )
    mean_random_interaction_elderly: Contacts = key(
        3, "An elderly person's", no_effect=_RANDOM_CONTACTS_REPLACED
    )
    sd_random_interaction_child: Contacts = key(
        2, "Their s.d. among children", no_effect=_RANDOM_CONTACTS_REPLACED
    )
    sd_random_interaction_adult: Contacts = key(
        4, "Their s.d. among adults", no_effect=_RANDOM_CONTACTS_REPLACED
    )
    sd_random_interaction_elderly: Contacts = key(
        3, "Their s.d. among the elderly", no_effect=_RANDOM_CONTACTS_REPLACED
    )

    # Transmission.
    infectious_rate: Amount = key(2.5, "R in the transmission formula", no_effect=[When.AIRBORNE])
    asymptomatic_infectious_factor: Amount = key(0.25, "A, for those who never get symptoms")
    mean_infectious_period: Wait = key(
        6, "Mean of the infectiousness curve, in days", no_effect=[When.DISEASE_HAS_OWN_SHEDDING]
    )
    sd_infectious_period: Spread = key(2, "Its s.d.", no_effect=[When.DISEASE_HAS_OWN_SHEDDING])
    relative_susceptibility_child: Amount = key(0.1, "s, against an adult's 1")
    relative_susceptibility_elderly: Amount = key(1.7, "s, against an adult's 1")

    # Severity.
    fraction_asymptomatic: Share = key(0.2, "Share who never get symptoms")
    hospitalised_fraction_child: Share = key(0.15, "Share of children with symptoms admitted")
    hospitalised_fraction_adult: Share = key(0.15, "The same for adults")
    hospitalised_fraction_elderly: Share = key(0.25, "The same for the elderly")
    fatality_fraction_child: Share = key(0.01, "Share of admitted children who die")
    fatality_fraction_adult: Share = key(0.04, "The same for adults")
    fatality_fraction_elderly: Share = key(0.25, "The same for the elderly")

    # The waits between the stages of an infection.
    mean_time_to_symptoms: Wait = key(5.5, "Days from infection to symptoms")
    sd_time_to_symptoms: Spread = key(2.5, "Their s.d.")
    mean_time_to_hospital: float = key(1.6, "Mean of a wait of 1 or 2 days", ge=1, le=2)
    mean_time_to_death: Wait = key(12, "Days from admission to death")
    sd_time_to_death: Spread = key(5, "Their s.d.")
    mean_time_to_recover: Wait = key(12, "Days from symptoms or admission to recovery")
    sd_time_to_recover: Spread = key(5, "Their s.d.")
    mean_asymptomatic_to_recover: Wait = key(15, "Days to recovery without symptoms")
    sd_asymptomatic_to_recover: Spread = key(5, "Their s.d.")

    def by_age(self, name: str) -> list[float]:
        """Return the three values of a key that ends with an age group.

        A group without such a key is the reference for the others, and has 1.
        """
        return [getattr(self, f"{name}_{age}", 1.0) for age in AGES]


class IbmSettings(Source):
    """The source's tables, the user's own population, and the interventions."""

    rules = Rules(no_effect=[When.NOT_INDIVIDUAL_BASED])

    ages_file: File | None = key(
        None, "Table of age and count, in place of uk_pop_*", no_effect=[When.ROOMS_GIVE_CONTACTS]
    )
    households_file: File | None = key(
        None,
        "Table of size and count, in place of uk_house_*",
        no_effect=[When.ROOMS_GIVE_CONTACTS],
    )
    contact_changes: list[ContactChange] = key(
        [],
        "Each has a layer, the share of its contacts that go on, and a start and end",
        no_effect=[When.ROOMS_GIVE_CONTACTS],
    )
    hospital: Hospital = Hospital()
    self_isolation: SelfIsolation = SelfIsolation()
    testing: Testing = Testing()
    ranked_testing: RankedTesting = RankedTesting()
    quarantine: Quarantine = Quarantine()
    household: HouseholdQuarantine = HouseholdQuarantine()
    app: AppTracing = AppTracing()
    manual: ManualTracing = ManualTracing()

    def to_json(self) -> dict[str, Any]:
        """Leave out ranked testing while it is off, so that stored runs without it stay current."""
        values = super().to_json()
        if not self.ranked_testing.tests_per_day:
            del values["ranked_testing"]
        return values

    @property
    def tracing(self) -> dict[str, bool]:
        """Which of the three ways of reaching a case's contacts are turned on."""
        return {
            "household": self.household.share > 0,
            "app": max(self.app.by_age) > 0,
            "manual": self.manual.capacity_per_day > 0,
        }

    @model_validator(mode="after")
    def _random_contacts_are_overdispersed(self) -> Self:
        means = self.by_age("mean_random_interaction")
        sds = self.by_age("sd_random_interaction")
        for age, mean, sd in zip(AGES, means, sds, strict=True):
            if mean > 0 and sd**2 <= mean:
                raise ValueError(
                    f"sd_random_interaction_{age} = {sd:g} gives a variance of {sd**2:g}, and a "
                    f"negative binomial's must exceed its mean of {mean:g}.\n"
                    f"Raise it above {mean**0.5:.3g}, or lower mean_random_interaction_{age}"
                )
        return self
