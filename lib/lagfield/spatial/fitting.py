"""Fit a covariance model: to the data by likelihood, or to their variogram by least squares."""

import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.validation import Array, InputError, choice, integer, vector, warn
from lagfield.spatial.covariance import COMPACT, SHAPES, Covariance
from lagfield.spatial.sites import Drift, Samples
from lagfield.spatial.variogram import Variogram, drift_residuals, variogram

_MOST_FOR_LIKELIHOOD = 2000
_METHODS = {
    "ml": "maximum likelihood",
    "reml": "restricted maximum likelihood",
    "ols": "least squares",
    "wls": "weighted least squares",
}
_ENDS = {
    ("share", False): "nugget = 0",
    ("share", True): "variance = 0: no spatial correlation is seen",
    ("scale", True): "the largest scale: no sill is seen, so consider a trend",
}
# A model, its cost, and any warnings.
Found = tuple[Covariance, float, list[str]]
# Takes a model of sill 1 and a sill, or None for the best one; gives the cost and that sill.
Criterion = Callable[[Covariance, float | None], tuple[float, float]]


@dataclass(frozen=True, eq=False, repr=False)
class CovarianceFit:
    """The fitted `covariance`, and the drift's coefficients `beta`; `params` names them all.

    A likelihood fit has `loglik`, and a least-squares fit `sse`; the other is None. `notes`
    repeats the warnings of the fit.
    """

    covariance: Covariance
    beta: Array
    params: pd.Series
    loglik: float | None
    sse: float | None
    method: str
    notes: tuple[str, ...]
    _free: tuple[str, ...]
    _refit: Callable[[Mapping[str, float]], float]
    _variogram: Callable[[], Variogram]

    @property
    def variogram(self) -> Variogram:
        """The binned variogram of the least-squares residuals from the drift."""
        return self._variogram()

    @property
    def aic(self) -> float | None:
        """-2 log L + 2 k, counting beta. Under REML, compare only fits with the same drift."""
        count = len(self._free) + len(self.beta)
        return None if self.loglik is None else -2 * self.loglik + 2 * count

    def profile(self, name: str, values: ArrayLike) -> pd.Series:
        """The log-likelihood with `name` held at each value, and the free parameters refitted."""
        if self.loglik is None:
            raise InputError('A profile likelihood needs a fit with method="ml" or "reml".')
        held = vector(values, "values").tolist()
        found = [-self._refit({name: value}) for value in held]
        return pd.Series(found, pd.Index(held, name=name), name="Profile log-likelihood")

    def __repr__(self) -> str:
        drift = ", ".join(f"{k} = {v:.4g}" for k, v in self.params.iloc[-len(self.beta) :].items())
        if self.loglik is None:
            score = f"sum of squares = {self.sse:.4g}"
        else:
            score = f"log-likelihood = {self.loglik:.2f}, AIC = {self.aic:.2f}"
        title = f"Fitted by {_METHODS[self.method]}: {self.covariance}"
        return "\n".join([title, drift, score, *self.notes])


def fit_covariance(
    coords: ArrayLike,
    values: ArrayLike,
    kind: str,
    *,
    method: str = "ml",
    trend: int = 0,
    external: Any = None,
    fixed: Mapping[str, float] | None = None,
    free: Collection[str] = (),
    edges: ArrayLike | None = None,
) -> CovarianceFit:
    """Fit the variance, scale and nugget, except those held in `fixed`, as in {"nugget": 0}.

    The mean is a polynomial of degree `trend` plus any `external` variables. "ml" and "reml" assume
    a Gaussian field; REML is the likelihood of the contrasts, which the drift does not affect.
    "ols" and "wls" fit the variogram on `edges`, the second with gstat's weights, pairs over
    squared distance. "shape", "angle" and "ratio" may be given in `fixed`, or listed in `free`; the
    last two need a likelihood.
    """
    method, samples = choice(method, "method", list(_METHODS)), Samples(coords, values, at_least=5)
    drift = Drift(samples, integer(trend, "trend"), external)
    z, F, held = drift_residuals(samples, trend, external), drift.at_sites, dict(fixed or {})
    names = ["variance", "scale", "nugget", *["shape"] * (kind in SHAPES), "angle", "ratio"]
    free = [free] if isinstance(free, str) else list(free)
    fitted = tuple(k for k in names if k not in held and (k in names[:3] or k in free))
    likelihood = method in ("ml", "reml")
    if not likelihood and {"angle", "ratio"} & {*held, *free}:
        raise InputError('The binned variogram has no direction. Use method="ml" for anisotropy.')

    def empirical() -> Variogram:
        return variogram(samples.coords, z, edges=edges, progress=False)

    if likelihood:
        criterion = _likelihood(samples, z, F, method)
    else:
        criterion = _squares(empirical(), method, len(fitted))

    def search(more: Mapping[str, float], near: Covariance | None) -> Found:
        if stray := {*held, *more, *free} - set(names):
            raise InputError(
                f"The {kind} model has the parameters {names}, and not {stray.pop()!r}."
            )
        left = [k for k in fitted if k not in more]
        return _search(_Space(criterion, kind, held | dict(more), left, samples._extent), near)

    model, cost, notes = search({}, None)
    beta = _drift_coefficients(samples, drift, model if likelihood else None)
    shown = [k for k in names if k in fitted or k in held or k == "shape"]
    return CovarianceFit(
        covariance=model,
        beta=beta,
        params=pd.Series([*(getattr(model, k) for k in shown), *beta], [*shown, *drift.names]),
        loglik=-cost if likelihood else None,
        sse=None if likelihood else float(np.exp(cost)),
        method=method,
        notes=warn(notes),
        _free=fitted,
        _refit=lambda more: search(more, model)[1],
        _variogram=empirical,
    )


def _drift_coefficients(samples: Samples, drift: Drift, model: Covariance | None) -> Array:
    """By generalised least squares under the model; by ordinary least squares without one."""
    columns = np.c_[drift.at_sites, samples.values - samples.values.mean()]
    if model is not None:
        factor = np.linalg.cholesky(model.matrix(samples.coords))
        columns = scipy.linalg.solve_triangular(factor, columns, lower=True)
    b = np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]
    b[0] += samples.values.mean()
    return drift.in_own_units(b)


def _likelihood(samples: Samples, z: Array, F: Array, method: str) -> Criterion:
    """Minus the log-likelihood, with the drift fitted by generalised least squares."""
    n, p = F.shape
    if n > _MOST_FOR_LIKELIHOOD or n < p + 4:
        raise InputError(
            f"A likelihood fit takes from {p + 4} to {_MOST_FOR_LIKELIHOOD} sites, and there are "
            f'{n}. With too many, take a sample of them or use method="wls".'
        )
    samples._refuse_repeats()
    columns, m = np.c_[np.linalg.qr(F)[0], z], n - p * (method == "reml")
    points, distance = samples.coords - samples.coords[0], scipy.spatial.distance

    def cost(unit: Covariance, sill: float | None) -> tuple[float, float]:
        K = distance.squareform(unit.variance * unit._rho(distance.pdist(unit._stretch(points))))
        np.fill_diagonal(K, 1)
        factor, failed = scipy.linalg.lapack.dpotrf(K.T, lower=1, overwrite_a=1)
        if failed or factor.diagonal().min() < 1e-5:
            return np.inf, 1.0
        whitened = scipy.linalg.solve_triangular(factor, columns, lower=True, check_finite=False)
        sizes = np.abs(np.diag(np.linalg.qr(whitened, mode="r")))
        logdet = 2 * np.log(factor.diagonal()).sum() + 2 * np.log(sizes[: n - m]).sum()
        sill = sizes[-1] ** 2 / m if sill is None else sill
        return float(m * np.log(2 * np.pi * sill) + logdet + sizes[-1] ** 2 / sill) / 2, float(sill)

    return cost


def _squares(bins: Variogram, method: str, count: int) -> Criterion:
    """The logarithm of the sum of squares, which makes the search indifferent to units."""
    if len(bins.gamma) <= count:
        raise InputError(
            f"{len(bins.gamma)} bin(s) cannot fit {count} parameters. Give more edges."
        )
    w = bins.pairs / bins.distance**2 if method == "wls" else np.ones(len(bins.gamma))

    def cost(unit: Covariance, sill: float | None) -> tuple[float, float]:
        g = unit.variogram(bins.distance)
        sill = float((w * g) @ bins.gamma / max(w @ g**2, 1e-300)) if sill is None else sill
        return float(np.log(w @ (bins.gamma - sill * g) ** 2 + 1e-30 * w @ bins.gamma**2)), sill

    return cost


class _Space:
    """The models that the search may visit, one for each point u, and their costs.

    The sill is either implied by what is held or has a closed form, so u gives only the nugget's
    share of it. Each range is folded onto the line by sin², so that its ends can be reached.
    """

    def __init__(
        self,
        criterion: Criterion,
        kind: str,
        held: dict[str, float],
        free: list[str],
        extent: float,
    ) -> None:
        self.criterion, self.held, self.extent = criterion, held, extent
        given: dict[str, Any] = {"variance": 1.0, "scale": 1.0, "nugget": 0.0} | held
        self.template = Covariance(kind, **given)
        self.ranges = {"scale": (extent / 1e4, extent * 30), "ratio": (0.02, 1)}
        self.ranges["shape"] = 0.1, min(SHAPES.get(kind, (1, 1))[1], 10)
        self.names = [k for k in free if k not in ("variance", "nugget")]
        if len(self.names) < len(free) and 0 not in (held.get("variance"), held.get("nugget")):
            self.names.insert(0, "share")

    def evaluate(self, u: Array) -> tuple[float, Covariance]:
        """The cost and the model at u."""
        held, parts = self.held, dict(zip(self.names, np.sin(u) ** 2, strict=True))
        other: dict[str, Any] = {
            k: low * (high / low) ** parts[k]
            for k, (low, high) in self.ranges.items()
            if k in parts
        }
        if "angle" in parts:
            other["angle"] = float(np.degrees(u[self.names.index("angle")]) % 180)
        share = float(parts.get("share", self.template.nugget / self.template.sill))
        if held.get("variance") == 0:
            share = 1.0
        shares: dict[str, Any] = {"variance": 1 - share, "nugget": share}
        implied = next((held[k] / max(s, 1e-12) for k, s in shares.items() if held.get(k)), None)
        unit = replace(self.template, **(other | shares))
        cost, sill = self.criterion(unit, implied)
        sized: dict[str, Any] = {k: sill * s for k, s in shares.items()} | held
        return cost, replace(unit, **sized)

    def cost(self, u: Array) -> float:
        return self.evaluate(u)[0]

    def starts(self, near: Covariance | None) -> list[Array]:
        """The best points of a grid. The shape and anisotropy are those of `near`, if given."""
        rough = self.template.kind in COMPACT  # its likelihood has many local maxima in the scale
        trials: dict[str, Any] = {"share": [0.02, 0.3], "shape": [0.7, 1.6], "ratio": [0.5]}
        trials["scale"] = self.extent * np.geomspace(0.01, 2, 60 if rough else 12)
        trials["angle"] = [20, 80, 140]
        if near is not None:
            trials |= {k: [getattr(near, k)] for k in ("shape", "angle", "ratio")}
        grid = itertools.product(*([self._place(k, v) for v in trials[k]] for k in self.names))
        return sorted((np.array(u) for u in grid), key=self.cost)[: 8 if rough else 1]

    def _place(self, name: str, value: float) -> float:
        if name == "angle":
            return float(np.radians(value))
        if name in self.ranges:
            low, high = self.ranges[name]
            value = np.log(value / low) / np.log(high / low)
        return float(np.arcsin(np.clip(value, 0, 1) ** 0.5))


def _search(space: _Space, near: Covariance | None) -> Found:
    """The simplex method, roughly from each start and then closely from the best."""
    starts, names = space.starts(near), space.names
    if not np.isfinite(space.cost(starts[0])):
        raise InputError("The covariance matrix is too ill-conditioned. Allow a nugget.")
    u, notes = starts[0], []
    if names:
        rough = [_descend(space.cost, start, 3e-3) for start in starts]
        best = min(rough, key=lambda result: result.fun)
        best = _descend(space.cost, best.x, 1e-7 if near is None else 1e-3)
        u, notes = best.x, ["The search did not converge."] * (not best.success)
    for k, name in enumerate(names):
        end = np.where(np.arange(len(u)) == k, np.round(u / (np.pi / 2)) * np.pi / 2, u)
        if name != "angle" and space.cost(end) <= space.cost(u) + 1e-9:
            u, upper = end, np.sin(end[k]) ** 2 > 0.5
            where = _ENDS.get((name, upper), f"the {'largest' if upper else 'smallest'} {name}")
            notes.append(f"The fit ends on the boundary, at {where}.")
    cost, model = space.evaluate(u)
    return model, cost, notes


def _descend(cost: Callable[[Array], float], start: Array, tolerance: float) -> Any:
    simplex = start + (0.02 if tolerance > 1e-3 else 0.005) * np.eye(len(start) + 1, len(start))
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": 1, "maxfev": 2500}
    return scipy.optimize.minimize(cost, start, method="Nelder-Mead", options=options)
