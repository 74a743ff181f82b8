"""Each family's probabilities from its textbook formula, in mpmath."""

import mpmath as mp

mp.mp.dps = 50


def negative_binomial(low, high, mean, k):
    mean, k = mp.mpf(mean), mp.mpf(k)
    q = mean / (k + mean)

    def term(x):
        return (
            mp.exp(
                mp.loggamma(k + x) - mp.loggamma(k) - mp.loggamma(x + 1) - k * mp.log1p(mean / k)
            )
            * q**x
        )

    if high - low < 3000:
        return mp.fsum(term(x) for x in range(int(low), int(high) + 1))

    def tail(n):
        """P(X ≥ n) = I_q(n, k), as an integral over r = −log(1 − t)/(−log w) − 1."""
        if n == mp.inf:
            return 0
        start = -mp.log(q)
        scale = mp.loggamma(n + k) - mp.loggamma(n) - mp.loggamma(k)
        cuts = [start + mp.mpf(c) / n for c in (0, 1e-6, 1e-4, 0.01, 1, 4, 10, 30, 100, 400)]
        size = mp.exp(-n * start)
        return size * mp.quad(
            lambda s: mp.exp(scale - n * (s - start) + (k - 1) * mp.log(-mp.expm1(-s))), cuts
        )

    return (tail(mp.mpf(low)) if low else 1) - tail(mp.mpf(high) + 1)


def sichel(low, high, mean, omega, gamma):
    """Grenfell's equation A1, with the recurrence for Bessel K in its order."""
    with mp.workdps(120):
        mean, omega, gamma = map(mp.mpf, (mean, omega, gamma))
        xi = mean * mp.besselk(gamma, omega) / mp.besselk(gamma + 1, omega)
        alpha = mp.sqrt(omega**2 + 2 * xi * omega)
        factor = (omega / alpha) ** gamma / mp.besselk(gamma, omega)
        now, then = mp.besselk(gamma, alpha), mp.besselk(gamma + 1, alpha)
        terms = []
        for x in range(int(low if high == mp.inf else high + 1)):
            terms.append(factor * now)
            factor *= xi * omega / alpha / (x + 1)
            now, then = then, now + 2 * (gamma + x + 1) / alpha * then
        return 1 - mp.fsum(terms) if high == mp.inf else mp.fsum(terms[int(low) :])


def poisson_lognormal(low, high, mean, sigma):
    """SciPy's adaptive quadrature of the Poisson's class probability against the normal density."""
    import numpy as np
    from scipy import integrate, stats

    def integrand(u):
        m = np.exp(u)
        if low == high:
            chance = stats.poisson.pmf(low, m)
        elif m < low:
            chance = stats.poisson.sf(low - 1, m) - stats.poisson.sf(high, m)
        else:
            chance = stats.poisson.cdf(high, m) - stats.poisson.cdf(low - 1, m)
        return chance * np.exp(-(((u - centre) / sigma) ** 2) / 2)

    centre = np.log(mean) - sigma**2 / 2
    edges = [x + 0.5 for x in (low, high) if np.isfinite(x)]
    cuts = [np.log(x) + z / np.sqrt(x) for x in edges for z in (-8, 0, 8)]
    cuts = np.unique([*cuts, *(centre + sigma * np.array([-12, -3, 0, 3, 12]))])
    area = integrate.quad(
        integrand, cuts[0], cuts[-1], points=cuts, epsabs=0, epsrel=1e-10, limit=500
    )
    return mp.mpf(area[0] / (sigma * np.sqrt(2 * np.pi)))
