"""The drift of a field: a polynomial in the coordinates, and external variables."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from lagfield.core.kernel_system import refuse_undetermined, undetermined
from lagfield.core.labels import column_labels, match_columns, match_entries, match_rows, row_labels
from lagfield.core.validation import Array, InputError, frozen, integer
from lagfield.spatial.memory import refuse_large
from lagfield.spatial.projection import Projection
from lagfield.spatial.sites import Samples, Sites, complete_matrix


class Drift:
    """The monomials up to `degree`, then any external variables.

    They are centred and scaled, so that coordinates in the millions cost no precision.
    """

    projection: Projection | None = None

    def __init__(self, sites: Sites, degree: int, external: Any = None) -> None:
        self.degree, self.projection = (
            integer(degree, "the degree of the trend", -1),
            sites.projection,
        )
        coords = self.coordinates(sites.coords)
        n, d = coords.shape
        if (terms := math.comb(self.degree + d, d)) > n:
            raise undetermined(n, terms)
        refuse_large(n * terms, "The drift's terms", "Lower the degree of the trend.")
        every = itertools.product(range(self.degree + 1), repeat=d)
        self.powers = [p for p in every if sum(p) <= self.degree]
        self.powers.sort(key=lambda p: (sum(p), p[::-1]))
        body = np.delete(coords, sites.strays, axis=0)
        self._centre, self._unit = body.mean(axis=0), np.ptp(body, axis=0).max() or 1.0
        self.external: Array = np.empty((n, 0))
        if external is not None:
            external = match_rows(external, sites.rows, "external", "coords")
            self.external = complete_matrix(external, "external")
            if len(self.external) != n:
                raise InputError(f"external has {len(self.external)} rows, for {n} sites.")
        self._columns = list(external.columns) if isinstance(external, pd.DataFrame) else []
        count = self.external.shape[1]
        own = [getattr(external, "name", None) or "external"] if count == 1 else []
        self.names = [_monomial(power, sites.axis_names) for power in self.powers]
        self.names += map(str, self._columns or own or [f"external{j + 1}" for j in range(count)])
        self._shift = self.external.mean(axis=0)
        spread = np.ptp(self.external, axis=0)
        self.spread = np.where(spread > 0, spread, 1)
        self.at_sites = self.matrix(coords, self.external)

    def coordinates(self, points: Array) -> Array:
        """The variables of the polynomial: the coordinates, with no jump at the date line."""
        return points if self.projection is None else self.projection.unwrap(points)

    def at_targets(self, external: Any, targets: Any, count: int) -> Array:
        """The external variables at the `count` targets, in the order that the sites have them."""
        name, shape = "external_targets", (count, self.external.shape[1])
        variables = self._columns or self.names[len(self.powers) :]
        # A Series is one variable at the targets, or else one row that has all the variables.
        labelled_row = isinstance(external, pd.Series | Mapping) and count == 1
        if labelled_row and variables and (shape[1] > 1 or variables[0] in external.keys()):
            known = self._columns or (variables if shape[1] == 1 else None)
            external = [list(match_entries(external, known, name, "external"))]
        elif isinstance(external, pd.Series | pd.DataFrame):
            # The index of a single target holds its coordinates, and its name is its row label.
            if isinstance(targets, pd.Series) and count == 1:
                labels = pd.Index([targets.name]) if len(external) > 1 else None
            else:
                labels = row_labels(targets)
            external = match_rows(external, labels, name, "targets")
            if variables and (self._columns or variables[0] in (column_labels(external) or [])):
                external = match_columns(external, variables, name, "external")
        elif external is not None and count == 1:
            external = [list(np.ravel(external))]
        found = np.empty((count, 0)) if external is None else complete_matrix(external, name)
        if found.shape[1] and not shape[1]:
            raise InputError("external_targets needs external, the same variables at the sites.")
        if found.shape != shape:
            raise InputError(
                f"The external drift {self.names[len(self.powers) :]} must be given at every "
                f"target: external_targets needs the shape {shape}, and has {found.shape}."
            )
        return found

    def matrix(self, points: Array, external: Array | None = None, orders: Any = 0) -> Array:
        """One row for each point: the terms, or their derivatives of the given orders."""
        u = (self.coordinates(points) - self._centre) / self._unit
        orders = np.broadcast_to(orders, points.shape)
        factor = scipy.special.perm if orders.any() else lambda p, k: 1
        columns = [
            np.prod(factor(p, orders) * u ** np.maximum(p - orders, 0) / self._unit**orders, axis=1)
            for p in map(np.array, self.powers)
        ]
        others = [] if external is None else list(((external - self._shift) / self.spread).T)
        return np.array(columns + others).reshape(-1, len(points)).T

    def in_own_units(self, b: Array) -> Array:
        """The coefficients of the plain terms, given those of the centred and scaled ones."""
        k, beta = len(self.powers), np.zeros(len(b))
        for (i, low), (j, high) in itertools.product(enumerate(self.powers), repeat=2):
            if all(map(int.__le__, low, high)):  # the binomial theorem
                shift = np.prod((-self._centre) ** np.subtract(high, low))
                ways = math.prod(map(math.comb, high, low))
                beta[i] += b[j] * ways * shift / self._unit ** sum(high)
        beta[k:] = b[k:] / self.spread
        beta[:1] -= beta[k:] @ self._shift
        return frozen(beta)


def drift_residuals(samples: Samples, drift: Drift) -> Array:
    """What is left of the values after the drift is fitted by ordinary least squares."""
    F = drift.at_sites
    refuse_undetermined(F)
    z = samples.values - samples.values.mean()
    z = z - F @ np.linalg.lstsq(F, z)[0]
    if np.abs(z).max() <= 1e-10 * np.ptp(samples.values) + 8 * np.spacing(abs(samples.values[0])):
        raise InputError(
            "The values are constant, or follow the trend exactly, so there is no variation to "
            "study. Check that you passed the right column."
        )
    return z


def _monomial(power: tuple[int, ...], axes: list[str]) -> str:
    terms = [axis + f"^{k}" * (k > 1) for axis, k in zip(axes, power, strict=True) if k]
    return " ".join(terms) or "intercept"
