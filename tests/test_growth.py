import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

from popmodels.growth import NoisyGrowth, doubling_time, exponential, geometric, pulsed

quick = settings(derandomize=True, max_examples=60, deadline=None)


def test_exponential_solves_its_differential_equation():
    solved = solve_ivp(lambda _, n: 0.365 * n, (0, 10), [50], t_eval=[1, 10], rtol=1e-11)
    assert exponential([1, 10], 50, 0.365) == pytest.approx(solved.y[0], rel=1e-7)


def test_geometric_is_repeated_multiplication():
    assert geometric(5, 8, 3.75) == pytest.approx(8 * 3.75 * 3.75 * 3.75 * 3.75 * 3.75, rel=1e-14)


@quick
@given(r=st.floats(1e-6, 300), n0=st.floats(1, 1e9))
def test_any_population_doubles_in_the_doubling_time(r, n0):
    assert exponential(doubling_time(r), n0, r) == pytest.approx(2 * n0, rel=1e-13)


def test_a_population_that_does_not_grow_never_doubles():
    assert doubling_time(0) == doubling_time(-0.1) == math.inf


@quick
@given(b=st.floats(0.01, 2), d=st.floats(0, 2), pulses=st.integers(1, 60))
def test_pulses_touch_the_continuous_curve_and_never_fall_below_it(b, d, pulses):
    t, size = pulsed(3, 100, b, d, pulses)
    excess = size / (100 * np.exp((b - d) * t))
    assert excess.min() == pytest.approx(1)
    assert excess[-1] == pytest.approx(1)
    assert excess.max() == pytest.approx(math.exp(b / pulses))
    assert np.count_nonzero(np.diff(t) == 0) == 3 * pulses


@pytest.mark.parametrize(("reading", "drift"), [("ito", 0.05 - 0.02), ("stratonovich", 0.05)])
def test_noisy_moments_are_those_of_the_lognormal_law(reading, drift):
    law = stats.lognorm(s=math.sqrt(0.04 * 7), scale=20 * math.exp(drift * 7))
    model = NoisyGrowth(0.05, 0.04, reading)
    assert model.mean(7, 20) == pytest.approx(law.mean(), rel=1e-12)
    assert model.var(7, 20) == pytest.approx(law.var(), rel=1e-12)
    assert model.median(7, 20) == pytest.approx(law.median(), rel=1e-12)


def test_variance_keeps_its_digits_under_faint_noise():
    with mpmath.workdps(50):
        expected = 400 * mpmath.exp(2 * mpmath.mpf(0.05)) * mpmath.expm1(mpmath.mpf(1e-14))
    assert NoisyGrowth(0.05, 1e-14).var(1, 20) == pytest.approx(float(expected), rel=1e-12, abs=0)


def test_samples_have_independent_lognormal_steps_on_an_uneven_grid():
    logs = np.log(NoisyGrowth(0.05, 0.3).sample([0, 0.5, 4], 20, runs=20_000, seed=1) / 20)
    first, second = logs[:, 1], logs[:, 2] - logs[:, 1]
    assert not logs[:, 0].any()
    for step, span in [(first, 0.5), (second, 3.5)]:
        assert stats.kstest(step, stats.norm(-0.1 * span, math.sqrt(0.3 * span)).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / math.sqrt(20_000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exponential(1, -1, 0.1), "n0 must be"),
        (lambda: exponential("soon", 1, 0.1), "t must be"),
        (lambda: exponential(1000, 1, 1), "beyond the float range"),
        (lambda: geometric(1, 1, 0), "lam must be"),
        (lambda: pulsed(2, 1, 1, 1, pulses=1.5), "pulses must be a whole number"),
        (lambda: NoisyGrowth(0.1, -1), "sigma2 must be"),
        (lambda: NoisyGrowth(0.1, 1, "euler"), "reading must be"),
        (lambda: NoisyGrowth(0.1, 1).var(-1, 1), "t must be"),
        (lambda: NoisyGrowth(0.1, 1).sample([2, 1], 1), "sorted"),
        (lambda: NoisyGrowth(0.1, 1).sample([1, 2], 1, runs=10**9), "2 GB"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
