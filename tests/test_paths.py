"""Path counts, against enumeration and exact matrix powers."""

from collections import Counter
from itertools import accumulate, product

import numpy as np
import pytest

from transient_lib.formulas.paths import count_paths


@pytest.mark.parametrize("ceiling", [None, 1, 2, 3, 6])
def test_counts_match_enumeration(ceiling):
    for n, j in product(range(10), range(5)):
        paths = (list(accumulate(s, initial=j)) for s in product((1, -1), repeat=n))
        ends = Counter(p[-1] for p in paths if min(p) > -1 and max(p) < (ceiling or np.inf))
        counts = [count_paths(n, k, start=j, ceiling=ceiling) for k in range(30)]
        assert counts == [ends[k] for k in range(30)]


def test_counts_are_exact_beyond_float64():
    strip = (np.eye(10, k=1, dtype=int) + np.eye(10, k=-1, dtype=int)).astype(object)
    assert count_paths(301, 5, start=4, ceiling=10) == np.linalg.matrix_power(strip, 301)[4, 5]


@pytest.mark.parametrize("name", ["steps", "end", "start", "ceiling"])
@pytest.mark.parametrize("value", [-1, 1.5, np.nan, np.inf, "2", [2]])
def test_bad_input_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        count_paths(**{"steps": 4, "end": 0, name: value})


def test_huge_arguments_return_at_once():
    assert count_paths(4, 10**18, start=10**18) == 6
    with pytest.raises(ValueError, match="steps"):
        count_paths(10**12, 0)
