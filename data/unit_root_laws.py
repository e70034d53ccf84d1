"""Simulate the null laws of the unit-root statistics, and write the library's table of quantiles.

Run: python data/unit_root_laws.py (about two minutes)

For each sample size, 400,000 Gaussian random walks from zero give Dickey and Fuller's t ratio and
n (phi - 1), and their steps give the KPSS statistic. Each quantile is then regressed on 1, 1 / n
and 1 / n². The quantiles are those of the normal scores -3.5, -3.4, ..., 3.5.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

SIZES = [12, 16, 25, 40, 70, 150, 400]
SCORES = np.arange(-35, 36) / 10
TARGET = Path(__file__).parents[1] / "lib/lagfield/temporal/arima/unitroot.csv"


def statistics(noise: NDArray[np.float64]) -> dict[tuple[str, str], NDArray[np.float64]]:
    walks, noise = np.cumsum(noise[:, :-1], axis=1), noise[:, 1:]
    n, found = noise.shape[1], {}
    for terms, trend in enumerate(["n", "c", "ct"]):
        basis = np.linalg.qr(np.vander(np.linspace(-1, 1, n), terms))[0]
        level, step = (rows - rows @ basis @ basis.T for rows in (walks, noise))
        spread, cross, total = (
            np.vecdot(level, level),
            np.vecdot(level, step),
            np.vecdot(step, step),
        )
        s2 = (total - cross**2 / spread) / (n - 1 - terms)
        found["alpha", trend], found["t", trend] = n * cross / spread, cross / np.sqrt(spread * s2)
        if terms:
            found["kpss", trend] = np.sum(np.cumsum(step, axis=1) ** 2, axis=1) / (n * total)
    return found


def main() -> None:
    rng, quantiles = np.random.default_rng(1979), defaultdict(list)
    for n in SIZES:
        batches = [statistics(rng.standard_normal((1000, n + 1))) for _ in range(400)]
        for key in batches[0]:
            values = np.concatenate([batch[key] for batch in batches])
            quantiles[key].append(np.quantile(values, special.ndtr(SCORES)))
    design = np.vander(1 / np.array(SIZES), 3, increasing=True)
    surfaces = {
        key: pd.DataFrame(np.linalg.lstsq(design, rows)[0].T, SCORES, ["a", "b", "c"])
        for key, rows in quantiles.items()
    }
    table = pd.concat(surfaces, names=["statistic", "trend", "score"])
    table.to_csv(TARGET, float_format="%.5g", lineterminator="\n")


if __name__ == "__main__":
    main()
