"""Kriging: the best linear unbiased prediction of a field, and the variance of its error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.kernel_system import ILL_CONDITIONED, KernelSystem, refuse_undetermined
from lagfield.core.progress import ProgressBar
from lagfield.core.validation import Array, InputError, Seed, choice, frozen, integer, number
from lagfield.spatial.covariance import Covariance
from lagfield.spatial.drift import Drift
from lagfield.spatial.memory import MOST_SITES, batches, by_rows, refuse_large
from lagfield.spatial.sites import Samples


@dataclass(frozen=True, eq=False, repr=False)
class Kriged:
    """The prediction `mean` at each of the `targets`, and the `variance` of its error.

    `model` is the `Kriging` that made it.
    """

    mean: Array
    variance: Array
    targets: Array
    model: "Kriging"

    @property
    def se(self) -> Array:
        """The standard deviation of the error."""
        return np.sqrt(self.variance)

    def __repr__(self) -> str:
        spans = [f"{part.min():.4g} to {part.max():.4g}" for part in (self.mean, self.se)]
        return f"Kriging at {len(self.mean)} target(s): predictions {spans[0]}, s.e. {spans[1]}"


@dataclass(frozen=True, eq=False, repr=False)
class LeaveOneOut:
    """Each sample minus its prediction from the others, and the `variance` claimed for that."""

    errors: Array
    variance: Array
    values: Array

    @property
    def rmse(self) -> float:
        """The root mean squared error."""
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def z(self) -> Array:
        """The errors over their standard deviations. A good model gives a mean square near 1."""
        return self.errors / np.sqrt(self.variance)

    def __repr__(self) -> str:
        return (
            f"Leave-one-out on {len(self.errors)} sites: RMSE {self.rmse:.4g}, mean error "
            f"{self.errors.mean():z.2g}, mean squared z {np.mean(self.z**2):.3f}"
        )


class Kriging(Samples):
    """Samples of a field with a known covariance, ready to predict the field elsewhere.

    The field is drift + signal + nugget. K holds the covariances between the sites, and the columns
    of F the drift's terms there; k and f are the same for a target, whose variance is c₀. The best
    linear unbiased prediction is w'y, and the kriging variance is v::

        K w + F μ = k,   F'w = f;      v = c₀ - w'k - μ'f

    `coords` has a row for each site, `values` the sample y there, and `covariance` is an
    `lf.Covariance`. Given `mean`, this is simple kriging. Otherwise the drift is an unknown
    polynomial of degree `trend` (0 is ordinary kriging, and more is universal kriging) plus
    multiples of any `external` variables, which the methods then need as `external_targets`.

    In the methods, `part` says what to predict: the "value" that a sample would have; the "signal",
    which is that without its nugget; or the "drift" alone, which is kriging of the mean.
    See section 17.1.

    >>> model = lf.Kriging([0, 3], [10, 20], lf.Covariance("exponential", 1, 2))
    >>> model.weights(1).round(3)
    array([[0.654, 0.346]])
    >>> model.predict(1).mean.round(2)
    array([13.46])
    """

    def __init__(
        self,
        coords: ArrayLike,
        values: ArrayLike,
        covariance: Covariance,
        *,
        trend: int = 0,
        mean: float | None = None,
        external: Any = None,
    ) -> None:
        super().__init__(coords, values, at_least=1)
        if not isinstance(covariance, Covariance):
            raise InputError("covariance must be an lf.Covariance; of a fit, pass fit.covariance.")
        if mean is not None and (trend != 0 or external is not None):
            raise InputError("mean says that the drift is known. Leave out trend and external.")
        self.refuse_repeats()
        self.covariance = covariance
        self._drift = Drift(self, integer(trend, "trend") if mean is None else -1, external)
        self._offset = self.values.mean() if mean is None else number(mean, "mean")
        refuse_undetermined(self._drift.at_sites)

    @cached_property
    def system(self) -> KernelSystem:
        """The kriging equations, with the drift's terms centred and scaled."""
        if len(self.coords) > MOST_SITES:
            raise InputError(
                f"Kriging from all the samples is limited to {MOST_SITES}, and there are "
                f"{len(self.coords)}. Take fewer. Or, if you only need predictions, give "
                "neighbours=30 to lf.krige or .predict."
            )
        F = self._drift.at_sites
        return KernelSystem(
            self.covariance.between(self.positions, self.positions), F if F.size else None
        )

    @property
    def has_external_drift(self) -> bool:
        """Whether the methods need `external_targets`."""
        return bool(self._drift.external.size)

    @property
    def dual(self) -> Array:
        """The a in: prediction at x = drift(x) + sum of a_i C(x - x_i)."""
        return frozen(self._coefficients[0])

    @property
    def beta(self) -> Array:
        """The drift's coefficients, by generalised least squares: 1, x, y, x², ..., external."""
        b = self._coefficients[1]
        return self._drift.in_own_units(b + self._offset * (np.arange(len(b)) == 0))

    def weights(
        self, targets: ArrayLike, external_targets: Any = None, *, part: str = "value"
    ) -> Array:
        """The weight of each sample, in a row for each target."""
        points = self.points(targets)
        external = self._drift.at_targets(external_targets, targets, len(points))

        def block(rows: slice) -> Array:
            return self._weights(points[rows], external[rows], part)

        return by_rows(len(points), len(self.coords), block, "The weights")

    def predict(
        self,
        targets: ArrayLike,
        external_targets: Any = None,
        *,
        part: str = "value",
        neighbours: int | None = None,
        progress: bool = True,
    ) -> Kriged:
        """Krige at the targets, from all the samples or from the nearest `neighbours` of each."""
        points, n, model = self.points(targets), len(self.coords), self.covariance
        external = self._drift.at_targets(external_targets, targets, len(points))
        own = {"value": model.sill, "signal": model.variance, "drift": 0.0}[_part(part)]
        count = n if neighbours is None else min(integer(neighbours, "neighbours", 1), n)
        if MOST_SITES < count < n:
            raise InputError(f"neighbours is limited to {MOST_SITES}. Some 30 are usually enough.")
        mean, variance = np.empty((2, len(points)))
        with ProgressBar(len(points), "Targets", progress) as bar:
            for rows in batches(len(points), n if count == n else count**2):
                here = points[rows]
                if count < n:
                    mean[rows], variance[rows] = self._local(here, external[rows], count, part, own)
                else:
                    f = self._drift.matrix(here, external[rows])
                    k, (a, b) = self._cross(here, part), self._coefficients
                    mean[rows], variance[rows] = a @ k + f @ b, self.system.variance(own, k, f.T)
                mean[rows] += self._offset
                if own == model.sill:  # at a sampled site the answer is exact, with no rounding
                    distance, site = self._tree.query(self.flat(here), distance_upper_bound=1e-150)
                    site = np.minimum(site, n - 1)  # n stands for none
                    alike = (external[rows] == self._drift.external[site]).all(axis=1)
                    same = (distance == 0) & alike
                    mean[rows][same], variance[rows][same] = self.values[site[same]], 0
                bar.update(len(here))
        return Kriged(frozen(mean), frozen(variance), frozen(points), self)

    def leave_one_out(self) -> LeaveOneOut:
        """Predict each sample from all the others, in closed form, keeping the covariance."""
        errors, variance = self.system.leave_one_out(self.values - self._offset)
        return LeaveOneOut(frozen(errors), frozen(variance), self.values)

    def simulate(
        self,
        targets: ArrayLike,
        external_targets: Any = None,
        *,
        rng: Seed = None,
        paths: int | None = None,
    ) -> Array:
        """A Gaussian field through the data, or `paths` of them, one a row.

        It is the kriging of the data, plus the kriging error of an unconditional field.
        """
        points, n = self.points(targets), len(self.coords)
        external = self._drift.at_targets(external_targets, targets, len(points))
        refuse_large(n * len(points), "The weights", "Take fewer targets.")
        everywhere = np.r_[self.positions, self.flat(points)]
        fields = self.covariance.simulate(everywhere, rng=rng, paths=paths)
        gaps = self.values - self._offset - fields[..., :n]
        return self._offset + fields[..., n:] + gaps @ self._weights(points, external, "value").T

    def __repr__(self) -> str:
        drift = ", ".join(self._drift.names) or f"the known mean {self._offset:g}"
        return f"Kriging from {len(self.coords)} sites\nDrift: {drift}\n{self.covariance}"

    @cached_property
    def _coefficients(self) -> tuple[Array, Array]:
        return self.system.coefficients(self.values - self._offset)

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self.positions)

    @cached_property
    def _variables(self) -> Array:
        return self._drift.coordinates(self.coords)

    def _weights(self, points: Array, external: Array, part: str) -> Array:
        f = self._drift.matrix(points, external)
        return self.system.weights(self._cross(points, part), f.T).T

    def _cross(self, points: Array, part: str) -> Array:
        """The covariances of the samples, in rows, with that part of the field at the points."""
        if _part(part) == "drift":
            return np.zeros((len(self.coords), len(points)))
        k = self.covariance.between(self.positions, self.flat(points))
        return k if part == "value" else np.minimum(k, self.covariance.variance)

    def _local(
        self, points: Array, external: Array, count: int, part: str, own: float
    ) -> tuple[Array, Array]:
        """One small bordered system for each point, all solved at once."""
        model, drift = self.covariance, self._drift
        flat = self.flat(points)
        distance, near = self._tree.query(flat, range(1, count + 1))
        lags = self.positions[near] - flat[:, None]
        u = np.moveaxis(model.reduce(lags), -1, 0)
        apart = np.sqrt(sum((c[:, None] - c[..., None]) ** 2 for c in u))
        K = model.variance * model.rho(apart)
        K += model.nugget * np.eye(count)
        k = model.variance * model.rho(np.linalg.norm(u, axis=0)) * (part != "drift")
        k += model.nugget * (distance == 0) * (part == "value")
        # Measured from the target, every term of the drift is zero there but the constant.
        if self.projection:
            lags = self._variables[near] - drift.coordinates(points)[:, None]
        lags /= np.maximum(distance[:, -1, None, None], 1e-300)
        terms = [np.prod(lags**power, axis=-1, keepdims=True) for power in drift.powers]
        F = np.concatenate([*terms, (drift.external[near] - external[:, None]) / drift.spread], -1)
        p = F.shape[-1]
        if p > 1:
            sizes = np.linalg.svd(F, compute_uv=False)
            if (lost := np.flatnonzero((p > count) | (sizes[:, -1] < 1e-9 * sizes[:, 0]))).size:
                raise InputError(
                    f"The {count} sites nearest to {points[lost[0]].tolist()} cannot determine a "
                    f"drift of {p} terms. Use more neighbours, or a simpler drift."
                )
        try:
            if np.diagonal(np.linalg.cholesky(K), 0, 1, 2).min() ** 2 < 1e-10 * model.sill:
                raise InputError(ILL_CONDITIONED)
        except np.linalg.LinAlgError:
            raise InputError(ILL_CONDITIONED) from None
        bordered = np.block([[K / model.sill, F], [F.swapaxes(1, 2), np.zeros((len(K), p, p))]])
        right = np.c_[k / model.sill, np.tile(np.eye(1, p), (len(K), 1))]
        solution = np.linalg.solve(bordered, right[..., None])[..., 0]
        mean = np.sum(solution[:, :count] * (self.values[near] - self._offset), axis=1)
        return mean, np.maximum(own - model.sill * np.sum(solution * right, axis=1), 0)


def krige(
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    covariance: Covariance,
    *,
    trend: int = 0,
    mean: float | None = None,
    neighbours: int | None = None,
    external: Any = None,
    external_targets: Any = None,
    part: str = "value",
    progress: bool = True,
) -> Kriged:
    """Predict a field at the `targets` from its `values` at the sites `coords`, in one call.

    The prediction is the weighted sum of the values that is unbiased and has the least mean squared
    error under the `covariance`::

        prediction = w'y,   where K w + F μ = k and F'w = f

    With `neighbours`, each target uses only that many of the nearest sites. `lf.Kriging` explains
    the letters and the other arguments, and does more. The result has the prediction `mean`, the
    kriging `variance` and its square root `se`. See section 17.1.

    >>> meuse, C = lf.load("meuse"), lf.Covariance("spherical", 0.59, 897, 0.05)
    >>> found = lf.krige(meuse[["x", "y"]], np.log(meuse["zinc"]), [181180, 333740], C)
    >>> print(found.mean.round(2), found.se.round(2))
    [6.5] [0.56]
    """
    model = Kriging(coords, values, covariance, trend=trend, mean=mean, external=external)
    return model.predict(
        targets, external_targets, part=part, neighbours=neighbours, progress=progress
    )


def _part(part: str) -> str:
    return choice(part, "part", ["value", "signal", "drift"])
