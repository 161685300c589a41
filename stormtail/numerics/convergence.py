"""Whether Markov chains have mixed, after Vehtari et al. (2021). Draws are (quantity, chain, draw)."""

import numpy as np
from scipy.special import ndtri

from stormtail.numerics.arrays import Floats


def _normal_scores(draws: Floats) -> Floats:
    """A rejected proposal repeats a draw, and equal draws share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    size, scores = flat.shape[1], np.empty_like(flat)
    for own, row in zip(scores, flat, strict=True):
        _, which, counts = np.unique(row, return_inverse=True, return_counts=True)
        own[:] = ndtri((np.cumsum(counts) - (counts - 1) / 2 - 0.375) / (size + 0.25))[which]
    return scores.reshape(draws.shape)


def _variances(halves: Floats) -> tuple[Floats, Floats]:
    """Within the halves, and of all the draws."""
    length, within = halves.shape[2], halves.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + halves.mean(axis=2).var(axis=1, ddof=1)


def _effective(halves: Floats) -> Floats:
    _, chains, length = halves.shape
    size = 1 << (2 * length - 1).bit_length()
    spectra = np.fft.rfft(halves - halves.mean(axis=2, keepdims=True), size)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    covariances = np.fft.irfft(power, size)[:, : length // 2 * 2] / length
    within, total = _variances(halves)
    correlations = 1 - (within[:, None] - covariances) / total[:, None]
    correlations[:, 0] = 1.0
    pairs = np.minimum.accumulate(correlations[:, ::2] + correlations[:, 1::2], axis=1).clip(0)
    return chains * length / np.maximum(2 * pairs.sum(axis=1) - 1, 1 / np.log10(chains * length))


@np.errstate(all="ignore")
def diagnose_chains(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat, and the least of the effective numbers of draws in the bulk and in each tail."""
    count, chains, length = draws.shape
    halves = draws[..., length % 2 :].reshape(count, 2 * chains, -1)
    low, middle, high = np.quantile(halves, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    scores = _normal_scores(np.concatenate([halves, np.abs(halves - middle)]))
    within, total = _variances(scores)
    effective = _effective(np.concatenate([scores[:count], halves <= low, halves <= high]))
    return np.sqrt(total / within).reshape(2, -1).max(axis=0), effective.reshape(3, -1).min(axis=0)
