"""Fit a covariance model: to the data by likelihood, or to their variogram by least squares."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.validation import Array, InputError, choice, integer, warn
from lagfield.spatial.covariance import SHAPES, Covariance
from lagfield.spatial.criteria import Criterion, Likelihood, SumOfSquares
from lagfield.spatial.drift import Drift, drift_residuals
from lagfield.spatial.search import Search
from lagfield.spatial.sites import Samples, complete_vector
from lagfield.spatial.variogram import Variogram, bin_edges, bin_pairs

_METHODS = {
    "ml": "maximum likelihood",
    "reml": "restricted maximum likelihood",
    "ols": "least squares",
    "wls": "weighted least squares",
}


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
    _search: Search
    _samples: Samples
    _residuals: Array
    _edges: Array | None

    @property
    def variogram(self) -> Variogram:
        """The binned variogram of the least-squares residuals from the drift."""
        if isinstance(self._search.criterion, SumOfSquares):
            return self._search.criterion.bins
        edges = bin_edges(self._samples, self._edges)
        return bin_pairs(self._samples.positions, self._residuals, edges)

    @property
    def aic(self) -> float | None:
        """-2 log L + 2 k, counting beta. Under REML, compare only fits with the same drift."""
        count = len(self._search.free) + len(self.beta)
        return None if self.loglik is None else -2 * self.loglik + 2 * count

    def profile(self, name: str, values: ArrayLike) -> pd.Series:
        """The log-likelihood with `name` held at each value, and the free parameters refitted."""
        if self.loglik is None:
            raise InputError('A profile likelihood needs a fit with method="ml" or "reml".')
        _refuse_unknown([name], self.covariance.kind)
        held = complete_vector(values, "values", "Leave it out.").tolist()
        found = [-self._search.holding(name, value).run(self.covariance).cost for value in held]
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
    """Estimate the variance, scale and nugget of a covariance of this `kind` from the data.

    `coords` has a row for each site, and `values` are the samples y. Their mean Fβ is a polynomial
    of degree `trend` plus any `external` variables. With `method` "ml", the field is taken to be
    Gaussian, with covariance matrix s²R, and the fit minimises::

        -2 log L = n log(2π s²) + log det R + (y - Fβ)' R⁻¹ (y - Fβ) / s²

    "reml" uses the likelihood of the contrasts, which the drift does not affect. "ols" and "wls"
    fit the empirical variogram on the bins `edges`, by minimising::

        Σ W_b (γ_b - γ(h_b))²,   with W_b = 1, or with gstat's weights N_b / h_b²

    `fixed` holds parameters at given values, as in {"nugget": 0}. "shape", "angle" and "ratio" may
    be given there, or listed in `free`; the last two need a likelihood. The `params` of another
    fit will do as `fixed`, but β is always estimated afresh. Pass the result's `covariance` to
    `lf.krige`. See sections 16.5 and 16.6.

    >>> meuse = lf.load("meuse")
    >>> fit = lf.fit_covariance(meuse[["x", "y"]], np.log(meuse["zinc"]), "spherical", method="wls")
    >>> fit.covariance
    Covariance('spherical', variance=0.5906, scale=897, nugget=0.05066)
    """
    method, samples = choice(method, "method", list(_METHODS)), Samples(coords, values, at_least=5)
    drift = Drift(samples, integer(trend, "trend"), external)
    z, held = drift_residuals(samples, drift), {} if fixed is None else dict(fixed)
    free = [free] if isinstance(free, str) else list(free)
    names = _parameters(kind)
    if isinstance(fixed, pd.Series):  # the params of a fit, which end with its drift
        held = {k: float(v) for k, v in held.items() if k in names or k not in drift.names}
    _refuse_unknown([*held, *free], kind)
    fitted = [k for k in names if k not in held and (k in names[:3] or k in free)]
    bounds = None if edges is None else bin_edges(samples, edges)

    criterion: Criterion
    if likelihood := method in ("ml", "reml"):
        criterion = Likelihood(samples, z, drift.at_sites, restricted=method == "reml")
    elif {"angle", "ratio"} & {*held, *free}:
        raise InputError('The binned variogram has no direction. Use method="ml" for anisotropy.')
    else:
        bins = bin_pairs(samples.positions, z, bin_edges(samples, bounds))
        criterion = SumOfSquares(bins, method == "wls", len(fitted))

    full_extent = samples.extent  # a binned variogram holds no pair with a stray site
    if likelihood:
        full_extent = float(np.linalg.norm(np.ptp(samples.positions, axis=0)))
    search = Search(criterion, kind, held, fitted, samples.spacing, samples.extent, full_extent)
    model, cost, notes = search.run()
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
        _search=search,
        _samples=samples,
        _residuals=z,
        _edges=bounds,
    )


def _parameters(kind: str) -> list[str]:
    return ["variance", "scale", "nugget", *["shape"] * (kind in SHAPES), "angle", "ratio"]


def _refuse_unknown(given: list[str], kind: str) -> None:
    names = _parameters(kind)
    if unknown := [name for name in given if name not in names]:
        raise InputError(f"The {kind} model has the parameters {names}, and not {unknown[0]!r}.")


def _drift_coefficients(samples: Samples, drift: Drift, model: Covariance | None) -> Array:
    """By generalised least squares under the model; by ordinary least squares without one."""
    columns = np.c_[drift.at_sites, samples.values - samples.values.mean()]
    if model is not None:
        factor = np.linalg.cholesky(model.between(samples.positions, samples.positions))
        columns = scipy.linalg.solve_triangular(factor, columns, lower=True)
    b = np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]
    b[0] += samples.values.mean()
    return drift.in_own_units(b)
