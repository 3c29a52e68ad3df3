"""Slow, plain answers in mpmath, by other methods than the package's."""

import mpmath as mp
import numpy as np


def linear_pmf(b, d, a, n0, t, n):
    """The coefficient of s**n in Kendall's generating function: the textbook's alternating sum.

    The function is (alpha + (1 - alpha - beta) s)**n0 (1 - beta)**r / (1 - beta s)**(n0 + r),
    with r = a/b. The digits are doubled until the cancellation no longer shows.
    """
    digits, previous = 60, None
    while True:
        with mp.workdps(digits):
            value = _alternating_sum(*map(mp.mpf, (b, d, a)), n0, mp.mpf(t), n)
            if previous is not None and value > 0 and abs(previous / value - 1) < 1e-20:
                return value
        digits, previous = 2 * digits, value
        assert digits < 50_000, "the probability is zero"


def _alternating_sum(b, d, a, n0, t, n):
    alpha, beta = _alpha_beta(b, d, t)
    shape, slope = n0 + a / b, 1 - alpha - beta
    term = alpha**n0 * beta**n * mp.rf(shape, n) / mp.factorial(n)
    total = term
    for j in range(min(n0, n)):
        term *= slope / (alpha * beta) * (n0 - j) * (n - j) / ((j + 1) * (shape + n - j - 1))
        total += term
    return total * (1 - beta) ** (a / b)


def _alpha_beta(b, d, t):
    g = t if b == d else mp.expm1((b - d) * t) / (b - d)
    return d * g / (1 + b * g), b * g / (1 + b * g)


@mp.workdps(60)
def large_linear_pmf(b, d, a, n0, t, n):
    """Every term that counts in the sum over surviving lineages, for sizes beyond the above."""
    b, d, a, t = map(mp.mpf, (b, d, a, t))
    alpha, beta = _alpha_beta(b, d, t)
    r, odds = a / b, (1 - alpha) * (1 - beta) / (alpha * beta)

    def ratio(k):
        return odds * ((n0 - k) * (n - k)) / ((k + 1) * (k + r))

    first = 0 if a else 1
    low, high = first, min(n0, n)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ratio(middle) > 1 else (low, middle)
    k = low
    peak = mp.binomial(n0, k) * (1 - alpha) ** k * alpha ** (n0 - k)
    peak *= mp.binomial(n + r - 1, n - k) * (1 - beta) ** (k + r) * beta ** (n - k)
    total = mp.mpf(1)
    for step, end in (1, min(n0, n)), (-1, first):
        j, term = k, mp.mpf(1)
        while j != end and term > 1e-18:
            term *= ratio(j) if step > 0 else 1 / ratio(j - 1)
            j, total = j + step, total + term
    return peak * total


def rates_of(model, top):
    """The rates at 0, 1, ..., top, with no birth at the top."""
    sizes = np.arange(top + 1)
    birth, death = (list(map(mp.mpf, rate(sizes).tolist())) for rate in (model.birth, model.death))
    return [*birth[:-1], mp.mpf(0)], death


def generator(model, top):
    birth, death = rates_of(model, top)
    q = mp.zeros(top + 1)
    for n in range(top + 1):
        q[n, n] = -birth[n] - death[n]
        if n < top:
            q[n, n + 1], q[n + 1, n] = birth[n], death[n + 1]
    return q


def law_by_expm(model, n0, t, digits=80):
    with mp.workdps(digits):
        return np.array(mp.expm(generator(model, model.n_max) * t)[n0, :].tolist()[0], float)


def pmf_by_laplace(model, top, n0, t, n, decimals=20):
    """Talbot's inversion of the resolvent, whose entries are continued fractions."""
    birth, death = rates_of(model, top)

    def transform(s):
        below, above, path = 0, 0, 1
        for k in range(n):
            pivot = s + birth[k] + death[k] - below
            below = birth[k] * death[k + 1] / pivot
            path *= birth[k] / pivot if k >= n0 else 1
        for k in range(top, n, -1):
            pivot = s + birth[k] + death[k] - above
            above = birth[k - 1] * death[k] / pivot
            path *= death[k] / pivot if k <= n0 else 1
        return path / (s + birth[n] + death[n] - below - above)

    with mp.workdps(2 * decimals):
        return float(mp.invertlaplace(transform, t, method="talbot", degree=int(1.8 * decimals)))


def _solve(birth, death, right):
    """Solve -Q x = right by plain elimination, with x = 0 just outside the range."""
    factors, values = [0], [0]
    for b, d, r in zip(birth, death, right, strict=True):
        pivot = b + d - d * factors[-1]
        factors.append(b / pivot)
        values.append((r + d * values[-1]) / pivot)
    x = [0]
    for factor, value in zip(factors[:0:-1], values[:0:-1], strict=True):
        x.append(value + factor * x[-1])
    return x[:0:-1]


def passage(model, top, n0, target, digits=300):
    """The chance of arrival, and the mean and std given that, from the backward equations."""
    with mp.workdps(digits):
        birth, death = rates_of(model, top)
        low = target + 1 if target < n0 else int(birth[0] == 0)
        part = slice(low, None if target < n0 else target)
        birth, death = birth[part], death[part]
        inflow = [0] * len(birth)
        if target < n0:
            inflow[0] = death[0]
        else:
            inflow[-1] = birth[-1]
        chance = _solve(birth, death, inflow)
        first = _solve(birth, death, chance)
        second = _solve(birth, death, [2 * x for x in first])
        p, m1, m2 = (x[n0 - low] for x in (chance, first, second))
        return p, m1 / p, mp.sqrt(m2 / p - (m1 / p) ** 2)


def quasi_stationary(model, top, digits=120):
    """The law and mean time, from a dense eigenvalue routine given digits enough."""
    with mp.workdps(digits):
        birth, death = rates_of(model, top)
        symmetric, weights = mp.zeros(top), [mp.mpf(1)]
        for i in range(top):
            symmetric[i, i] = birth[i + 1] + death[i + 1]
            if i + 1 < top:
                symmetric[i, i + 1] = symmetric[i + 1, i] = -mp.sqrt(birth[i + 1] * death[i + 2])
                weights.append(weights[-1] * mp.sqrt(birth[i + 1] / death[i + 2]))
        values, vectors = mp.eigsy(symmetric)
        law = [vectors[i, 0] * weights[i] for i in range(top)]
        return np.array([x / mp.fsum(law) for x in law], float), float(1 / values[0])


def tabulated(birth, death):
    """Arguments for a BirthDeath whose rates are read from two lists."""
    birth, death = np.array(birth, float), np.array(death, float)
    return lambda n: birth[n.astype(int)], lambda n: death[n.astype(int)], len(birth) - 1


def rough_rates(rng, top, decades, immigration=False):
    """Rates that jump about at random over several powers of ten."""
    birth, death = 10 ** rng.uniform(-decades / 2, decades / 2, (2, top + 1))
    birth[0] *= immigration
    death[0] = 0
    return tabulated(birth, death)
