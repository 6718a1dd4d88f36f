"""Tables saved in a random mix of forms, and trials of a reader on them."""

import numpy as np

from mobirisk import InputError


def pick(rng, *options):
    return options[rng.integers(len(options))]


def save(table, path, rng):
    """Write a table with its rows and columns in any order, as one of several programs would."""
    table = table.sample(frac=1, random_state=rng)[rng.permutation(table.columns)]
    separator, decimal = pick(rng, (",", "."), (";", ","), ("\t", "."))
    encoding = pick(rng, "utf-8", "utf-8-sig", "utf-16")
    table.to_csv(path, index=False, sep=separator, decimal=decimal, encoding=encoding)
    return path


def trials(write_and_read, expected, *, count=60):
    """Require the right values or a refusal, and mostly the values."""
    read = 0
    for seed in range(count):
        try:
            found = write_and_read(np.random.default_rng(seed))
        except InputError:
            continue
        np.testing.assert_allclose(found, expected, err_msg=f"seed {seed}")
        read += 1
    assert read >= 0.8 * count
