import pandas as pd
import pytest
from scipy import stats

from mobirisk.analysis.paired import paired_difference


def test_the_interval_is_that_of_a_paired_t_test():
    one, other = [3, 9, 4, 12, 7], [2, 5, 5, 9, 3]
    variant, reference = (pd.DataFrame({"realisation": range(5), "peak": v}) for v in (one, other))
    found = paired_difference(variant[::-1], reference, "peak")
    expected = stats.ttest_rel(one, other).confidence_interval()
    assert (found["low"], found["high"]) == pytest.approx(tuple(expected))
