"""What a covariance fit minimises: minus a log-likelihood, or a sum of squares.

A criterion is called on a model of sill 1 and on a sill, or None for the best sill. It gives the
cost and that sill. Its `typical_sill` is the order of size that the data suggest.
"""

import numpy as np
import scipy

from lagfield.core.validation import Array, InputError
from lagfield.spatial.covariance import Covariance
from lagfield.spatial.sites import Sites
from lagfield.spatial.variogram import Variogram

_MOST_FOR_LIKELIHOOD = 2000


class Likelihood:
    """Minus the log-likelihood of z, with the drift F fitted by generalised least squares."""

    def __init__(self, sites: Sites, z: Array, F: Array, restricted: bool) -> None:
        n, p = F.shape
        if n < p + 4:
            raise InputError(f"This likelihood fit needs at least {p + 4} sites; there are {n}.")
        if n > _MOST_FOR_LIKELIHOOD:
            raise InputError(
                f"A likelihood fit is limited to {_MOST_FOR_LIKELIHOOD} sites, and there are {n}. "
                'Take a sample of them, or use method="wls".'
            )
        sites.refuse_repeats()
        self.points = sites.positions - np.median(sites.positions, axis=0)
        self.columns = np.c_[np.linalg.qr(F)[0], z]
        self.removed = p if restricted else 0  # REML sees only the n - p contrasts
        self.typical_sill = float(np.mean(z**2))

    def __call__(self, unit: Covariance, sill: float | None) -> tuple[float, float]:
        apart = scipy.spatial.distance.pdist(unit.reduce(self.points))
        R = scipy.spatial.distance.squareform(unit.variance * unit.rho(apart))
        np.fill_diagonal(R, 1)
        factor, failed = scipy.linalg.lapack.dpotrf(R.T, lower=1, overwrite_a=1)
        if failed or factor.diagonal().min() < 1e-5:
            return np.inf, 1.0
        whitened = scipy.linalg.solve_triangular(
            factor, self.columns, lower=True, check_finite=False
        )
        sizes = np.abs(np.diag(np.linalg.qr(whitened, mode="r")))
        squares, count = sizes[-1] ** 2, len(R) - self.removed
        log_det = 2 * np.log(factor.diagonal()).sum() + 2 * np.log(sizes[: self.removed]).sum()
        sill = squares / count if sill is None else sill
        return float(count * np.log(2 * np.pi * sill) + log_det + squares / sill) / 2, float(sill)


class SumOfSquares:
    """The logarithm of the sum of squares, which makes the search indifferent to units."""

    def __init__(self, bins: Variogram, weighted: bool, parameters: int) -> None:
        if len(bins.gamma) <= parameters:
            raise InputError(
                f"{len(bins.gamma)} bin(s) cannot fit {parameters} parameters. Give more edges."
            )
        if not bins.gamma.any():
            raise InputError("The variogram is 0 in every bin. Give edges that reach further.")
        self.bins, self.typical_sill = bins, float(bins.gamma.mean())
        self.weights = bins.pairs / bins.distance**2 if weighted else np.ones(len(bins.gamma))

    def __call__(self, unit: Covariance, sill: float | None) -> tuple[float, float]:
        w, observed, model = self.weights, self.bins.gamma, unit.variogram(self.bins.distance)
        if sill is None:
            sill = float((w * model) @ observed / max(w @ model**2, 1e-300))
        if not sill:
            return np.inf, 1.0
        rounding = 1e-30 * w @ observed**2
        return float(np.log(w @ (observed - sill * model) ** 2 + rounding)), sill


Criterion = Likelihood | SumOfSquares
