"""An undrained slope in a lognormal random field: fine cells, a dense grid of circles, and plain
Monte Carlo."""

from itertools import product

import numpy as np
from scipy import sparse


def slope_pf(ground, weight, mean, cov, scales, samples, circles=None, cell=(0.25, 0.0625)):
    """The hard stratum is at y = 0, and the slope falls to the right."""
    gx, gy = np.transpose(ground)
    axes = [np.arange(h / 2, end, h) for h, end in zip(cell, (gx[-1], gy.max()))]
    if circles is None:
        grid = product(
            np.linspace(gx[1], gx[2] + 1, 12),
            gy.max() + np.linspace(0, 10, 11),
            np.linspace(0, 0.7 * gy.max(), 29),
        )
        circles = [(x, y, y - low) for x, y, low in grid]
    rows = []
    for xc, yc, radius in circles:
        angles = (np.arange(1500) + 0.5) / 1500 * np.pi - np.pi / 2
        x, y = xc + radius * np.sin(angles), yc - radius * np.cos(angles)
        under, length = y < np.interp(x, gx, gy), radius * np.pi / 1500
        if under.any() and gx[0] < x[under].min() and x[under].max() < gx[-1]:
            x, y, angles = x[under], y[under], angles[under]
            driving = -weight * length * np.sum((np.interp(x, gx, gy) - y) * np.sin(2 * angles) / 2)
            cells = (x // cell[0]).astype(int) * len(axes[1]) + (y // cell[1]).astype(int).clip(0)
            shares = np.bincount(cells, minlength=len(axes[0]) * len(axes[1])) * length / driving
            rows += [sparse.csr_array(shares[None])] * bool(0 < shares.sum() * mean < 2.6)
    factors = sparse.vstack(rows).astype(np.float32)
    across, down = (
        np.linalg.cholesky(np.exp(-2 * np.abs(a[:, None] - a) / scale)).astype(np.float32)
        for a, scale in zip(axes, scales)
    )
    random, spread, failed = np.random.default_rng(0), np.log1p(cov**2) ** 0.5, 0
    for _ in range(samples // 500):
        z = across @ random.standard_normal((500, len(across), len(down)), np.float32) @ down.T
        strength = mean * np.exp(float(spread) * z - float(spread) ** 2 / 2)
        failed += np.sum((factors @ strength.reshape(500, -1).T).min(axis=0) < 1)
    return failed / samples
