"""What the health service has on record: who must stay at home, tests, and cases to be traced."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mobirisk.arrays import BoolArray, Int16s, IntArray
from mobirisk.epidemic.individual.calendar import Calendar
from mobirisk.epidemic.individual.people import NEVER, joined_in_order
from mobirisk.epidemic.outputs import QUARANTINE_REASONS

# The rows of `HealthRecords.quarantine_end_day`.
FOR_SYMPTOMS, AS_HOUSEMATE, AS_CONTACT = range(len(QUARANTINE_REASONS))
# The rows of `HealthRecords.traced_day`.
TRACING_METHODS = ("household", "app", "manual")
BY_HOUSEHOLD, BY_APP, BY_INTERVIEW = range(len(TRACING_METHODS))
# So early that no diary reaches back to it, but not so early that a difference of days overflows.
_LONG_AGO = -NEVER // 2

TEST_RESULT = np.dtype(
    [("person", np.int64), ("day", np.int64), ("is_positive", np.bool_), ("told_day", np.int64)]
)


@dataclass(kw_only=True)
class HealthRecords:
    """Unless it says otherwise, an array has an entry for each person. Days may be NEVER."""

    quarantine_end_day: Int16s
    """By reason and person: the first day on which that reason no longer keeps them at home."""
    quarantined: IntArray
    """Those whom some reason may still keep at home, in order. Each morning drops the others."""
    quarantine_days: float
    """The days that everybody has spent at home so far, for any reason."""
    is_diagnosed: BoolArray
    """Whether they have tested positive or been admitted since their latest infection began."""

    test_day: Int16s
    result_day: Int16s
    is_positive: BoolArray
    """These three are about their latest test, which may be booked and not yet taken."""
    tests_due: Calendar
    results_due: Calendar
    """These two hold every `test_day` and `result_day` that is still to come."""

    traced_day: Int16s
    """By method and person: when they were last taken up as a case."""
    interview_queue: IntArray
    interview_queued_day: IntArray
    """The cases who wait for a tracer, longest waiting first, and when each joined the queue."""

    onset_day: Int16s
    """When they last reported symptoms. It and `results` are kept only for ranked testing."""
    results: np.ndarray
    """A TEST_RESULT for each test. An admission counts as a positive one."""

    @classmethod
    def empty(cls, people: int) -> Self:
        """Return the records of a town in which nobody has been ill."""
        return cls(
            quarantine_end_day=np.zeros((len(QUARANTINE_REASONS), people), np.int16),
            quarantined=np.empty(0, np.int64),
            quarantine_days=0.0,
            is_diagnosed=np.zeros(people, np.bool_),
            test_day=np.full(people, NEVER, np.int16),
            result_day=np.full(people, NEVER, np.int16),
            is_positive=np.zeros(people, np.bool_),
            tests_due=Calendar.empty(),
            results_due=Calendar.empty(),
            traced_day=np.full((len(TRACING_METHODS), people), _LONG_AGO, np.int16),
            interview_queue=np.empty(0, np.int64),
            interview_queued_day=np.empty(0, np.int64),
            onset_day=np.full(people, NEVER, np.int16),
            results=np.empty(0, TEST_RESULT),
        )

    def set_quarantine(self, people: IntArray, reason: int, end_day: np.ndarray | int) -> None:
        """Set the day on which a reason stops keeping some people at home."""
        if len(people):
            self.quarantine_end_day[reason, people] = end_day
            self.quarantined = joined_in_order(self.quarantined, people)

    def book_tests(self, people: IntArray, day: int) -> None:
        """Book some people's tests for a day, in the place of any that they had booked."""
        self.test_day[people] = day
        self.tests_due.add(people, day)

    def awaits_result(self, day: int, people: IntArray | slice = slice(None)) -> BoolArray:
        """Mark those who have been tested, and have not been told before a day."""
        result_day = self.result_day[people]
        return (day <= result_day) & (result_day != NEVER)

    def diagnose(self, people: IntArray) -> IntArray:
        """Record some people as cases, and return those whose infection was not yet known."""
        new_cases = people[~self.is_diagnosed[people]]
        self.is_diagnosed[new_cases] = True
        return new_cases

    def add_results(
        self, people: IntArray, *, day: int, is_positive: BoolArray | bool, told_day: int
    ) -> None:
        """Add some people's tests of one day to `results`."""
        added = np.empty(len(people), TEST_RESULT)
        added["person"] = people
        added["day"] = day
        added["is_positive"] = is_positive
        added["told_day"] = told_day
        self.results = np.concatenate([self.results, added])
