import numpy as np
import pytest

from popmodels import Census, fit_growth, fit_rates


def test_a_census_is_sorted_and_cannot_change():
    counts = np.array([7.0, 5, 6])
    census = Census([2002, 2000, 2001], counts, labels="cab")
    counts[:] = 0
    assert (census.counts.tolist(), census.labels) == ([5, 6, 7], ("a", "b", "c"))
    assert repr(census) == "Census of 3 counts, from 5 in a to 7 in c"
    with pytest.raises(ValueError, match="read-only"):
        census.counts[0] = 1


@pytest.mark.parametrize(
    ("times", "counts", "message"),
    [
        ([1, 2], [3], "counts must match the 2 times"),
        ([1, 1], [3, 4], "times must all differ; got 1 twice"),
        ([1, 2], [3, -4], "counts must be at least 0; got -4 at 2"),
        ([1, 2], [3, np.nan], "counts must be finite"),
        ([], [], "non-empty"),
        (["one"], [3], "times must be a list of numbers"),
        (np.array(["1990-01-01"], dtype="datetime64[D]"), [3], "times must be a list of numbers"),
    ],
)
def test_bad_series(times, counts, message):
    with pytest.raises(ValueError, match=message):
        Census(times, counts)


@pytest.mark.parametrize("fit", [fit_growth, fit_rates])
def test_a_fit_says_how_to_make_a_census(fit):
    with pytest.raises(ValueError, match=r"read_census\(file\) or Census\(times, counts\)"):
        fit("bears.csv")
