import numpy as np
from scipy import stats

from mobirisk.randomness import stream, uniform


def test_streams_are_uniform_and_unrelated():
    keys = [stream(1, "a", 0), stream(1, "a", 1), stream(1, "b", 0), stream(2, "a", 0)]
    draws = np.array([uniform(key, np.arange(50_000)) for key in keys])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    neighbours = np.corrcoef(np.r_[draws[:, 1:], draws[:, :-1]])
    assert np.abs(neighbours - np.eye(8)).max() < 0.02


def test_a_persons_number_does_not_depend_on_who_else_draws():
    key = stream(1, "a")
    assert uniform(key, np.array([7, 3])).tolist() == uniform(key, np.arange(9))[[7, 3]].tolist()
