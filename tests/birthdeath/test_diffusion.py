import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from popmodels import Diffusion

# Feller's diffusion, dx = r x dt + sqrt(2 a x) dW, has a closed-form law.
R, A = 0.4, 0.5
FELLER = Diffusion(lambda x: R * x, lambda x: 2 * A * x, x_max=25)


def feller_law(x, t, x0):
    scale = A * math.expm1(R * t) / R
    lines = x0 * math.exp(R * t) / scale
    z = 2 * np.sqrt(lines * x / scale)
    density = np.sqrt(lines / (x * scale)) * special.ive(1, z) * np.exp(z - lines - x / scale)
    return density, math.exp(-lines)


def test_density_and_absorbed_mass_converge_to_fellers_law_at_second_order():
    errors = []
    # The cell next to zero reaches its asymptotic order only below a step of about 0.04.
    for step in (0.04, 0.02, 0.01):
        solved = FELLER.solve([1], x0=1, step=step)
        density, absorbed = feller_law(solved.x, 1, 1)
        error = abs(solved.density[0] - density).max(), abs(solved.absorbed[0] - absorbed)
        errors.append([solved.step, *error])
    steps, *kinds = np.log(errors).T
    for kind in kinds:
        assert np.polyfit(steps, kind, 1)[0] == pytest.approx(2, abs=0.15)
        assert kind[-1] < math.log(2e-4)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(r=st.floats(-8, 8), noise=st.floats(0.01, 2), x0=st.floats(0.3, 4), step=st.floats(0.1, 1))
def test_probability_is_conserved_and_non_negative_on_any_grid(r, noise, x0, step):
    model = Diffusion(lambda x: r * x * (1 - x / 3), lambda x: noise * x, x_max=5)
    solved = model.solve([0, 0.3, 2], x0, step)
    assert (solved.density >= 0).all()
    assert solved.density.sum(axis=1) * solved.step + solved.absorbed == pytest.approx(1, abs=1e-9)
    assert solved.x[solved.density[0].argmax()] == pytest.approx(x0)
    assert solved.absorbed[0] == 0
    assert solved.absorbed[1] <= solved.absorbed[2] * (1 + 1e-9)


def test_mean_time_matches_the_double_integral():
    # With scale density s = exp(-(2x - x^2/2)), T = 2 * int_0^1 s(y) int_y^8 1 / (z s(z)) dz dy.
    def inner(z):
        return mpmath.exp(2 * z - z**2 / 2) / z * mpmath.quad(scale, [0, min(z, 1)])

    def scale(y):
        return mpmath.exp(y**2 / 2 - 2 * y)

    expected = float(mpmath.log(2 * mpmath.quad(inner, [0, 1, 3, 8])))
    model = Diffusion(lambda x: x - x**2 / 2, lambda x: x, x_max=8)
    assert model.log_mean_time(1, step=0.002) == pytest.approx(expected, abs=1e-5)


def test_sde_paths_follow_fellers_law():
    runs = 10_000
    paths = FELLER.sample([0, 0.25, 1], x0=1, dt=0.001, runs=runs, seed=1)
    assert (paths[:, 0] == 1).all()
    assert not paths[paths[:, 1] == 0, 2].any()
    edges = [0, 0.5, 1, 1.5, 2, 3, 4]
    shares = [feller_law(1.0, 1, 1)[1]] + [
        float(mpmath.quad(lambda x: feller_law(float(x), 1, 1)[0], edges[i : i + 2]))
        for i in range(6)
    ]
    counts = np.bincount(np.searchsorted(edges, paths[:, 2]))
    assert stats.chisquare(counts, runs * np.r_[shares, 1 - sum(shares)]).pvalue > 1e-3


def test_sde_paths_stay_below_the_wall():
    paths = Diffusion(lambda x: 5, lambda x: 1, x_max=2).sample([1, 2], 1, 0.01, runs=200, seed=1)
    assert 1.9 < paths.max() <= 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FELLER.solve([1], x0=30, step=0.1), "x0 must be"),
        (lambda: FELLER.solve([1], x0=1, step=1e-9), "10\\^7 cells"),
        (lambda: FELLER.sample([1], x0=1, dt=1e-12), "too many steps"),
        (lambda: Diffusion(np.sin, lambda x: 1 - x, 2).solve([1], 0.5, 0.1), "variance"),
        (lambda: Diffusion(np.sin, np.cos, x_max=0), "x_max must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
