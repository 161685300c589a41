"""Max-stable processes written out again in NumPy, from their exponent functions."""

import numpy as np
from scipy import special, stats


def exponent(family, z1, z2, c, nu=None):
    """V, for the Hüsler–Reiss a or the correlation ρ."""
    if family == "schlather":
        return (1 / z1 + 1 / z2) * (1 + np.sqrt(1 - 2 * (c + 1) * z1 * z2 / (z1 + z2) ** 2)) / 2

    def part(x, y):
        if family == "extremal_t":
            return (
                stats.t.cdf(np.sqrt((nu + 1) / (1 - c**2)) * ((y / x) ** (1 / nu) - c), nu + 1) / x
            )
        return stats.norm.cdf(c / 2 + np.log(y / x) / c) / x

    return part(z1, z2) + part(z2, z1)


def log_density(family, z1, z2, c, nu=None):
    if family == "schlather":
        root = np.sqrt(z1 * z1 + z2 * z2 - 2 * c * z1 * z2)
        one, two = (1 + (z2 - c * z1) / root) / 2, (1 + (z1 - c * z2) / root) / 2
        cross = (1 - c * c) * (z1 * z2) ** 2 / (2 * root**3)
    elif family == "extremal_t":
        b, r = np.sqrt((nu + 1) / (1 - c * c)), (z2 / z1) ** (1 / nu)
        one, two = special.stdtr(nu + 1, b * (r - c)), special.stdtr(nu + 1, b * (1 / r - c))
        cross = z2 * stats.t.pdf(b * (r - c), nu + 1) * b * r / nu
    else:
        w = c / 2 + np.log(z2 / z1) / c
        one, two = special.ndtr(w), special.ndtr(c - w)
        cross = z2 * np.exp(-w * w / 2) / (c * np.sqrt(2 * np.pi))
    return np.log(one * two + cross) - one / z1 - two / z2 - 2 * np.log(z1 * z2)


def simulate(family, matrix, years, rng, nu=1.0):
    """Exactly, by the extremal functions of Dombry, Engelke and Oesting (2016).

    `matrix` is the semivariogram of a Brown–Resnick process, or the correlation of an extremal-t.
    """
    size, found = len(matrix), np.zeros((years, len(matrix)))
    for k, row in enumerate(matrix):
        spread = (
            row + row[:, None] - matrix
            if family == "brown_resnick"
            else (matrix - np.outer(row, row))
        )
        arrivals = rng.exponential(size=years)
        while len(open_ := np.flatnonzero(1 / arrivals > found[:, k])):
            normal = rng.multivariate_normal(
                np.zeros(size), spread, len(open_), method="eigh", check_valid="ignore"
            )
            student = row + normal / np.sqrt(rng.chisquare(nu + 1, (len(open_), 1)))
            storms = (
                np.exp(normal - row) if family == "brown_resnick" else np.maximum(student, 0) ** nu
            )
            storms /= arrivals[open_, None]
            new = (storms[:, :k] < found[open_, :k]).all(axis=1)
            found[open_[new]] = np.maximum(found[open_[new]], storms[new])
            arrivals += rng.exponential(size=years)
    return found.T
