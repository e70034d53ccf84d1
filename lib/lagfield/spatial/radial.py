"""Interpolation by a sum of kernels and a polynomial, from values or from derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.kernel_system import KernelSystem
from lagfield.core.labels import match_entries, match_rows
from lagfield.core.validation import Array, InputError, choice, frozen, integer, number
from lagfield.spatial.drift import Drift
from lagfield.spatial.memory import MOST_SITES, by_rows
from lagfield.spatial.projection import warn_of_a_plane
from lagfield.spatial.sites import Samples, complete_matrix, match_axes

# Each kernel of r = distance / scale, signed to be positive definite on the contrasts, and the
# least degree of polynomial that this needs.
_KERNELS: dict[str, tuple[Callable[[Array], Array], int]] = {
    "gaussian": (lambda r: np.exp(-r * r), -1),
    "exponential": (lambda r: np.exp(-r), -1),
    "inverse_multiquadric": (lambda r: 1 / np.hypot(1, r), -1),
    "multiquadric": (lambda r: -np.hypot(1, r), 0),
    "linear": (lambda r: -r, 0),
    "thin_plate": (lambda r: scipy.special.xlogy(r * r, r), 1),
    "cubic": (lambda r: r**3, 1),
    "quintic": (lambda r: -(r**5), 2),
}


class RadialInterpolant(Samples):
    """s(x) = sum of a_i K(x - x_i) + a polynomial. Call it on targets.

    `coefficients` are the a_i, and `beta` those of the polynomial: 1, x, y, x², ... `system` is the
    `KernelSystem` that they solve.
    """

    def _solve(
        self, kernel: str, scale: float, degree: int | None, orders: Any, smoothing: float
    ) -> None:
        self.kernel, self.scale, self.orders = kernel, number(scale, "scale", above=0), orders
        least, n = _KERNELS[kernel][1], len(self.coords)
        name = f"degree, for the {kernel} kernel,"
        self.degree = least if degree is None else integer(degree, name, least)
        if n > MOST_SITES:
            raise InputError(f"Interpolation is limited to {MOST_SITES} sites; there are {n}.")
        self._drift = Drift(self, self.degree)
        K = by_rows(n, n, lambda rows: self._basis(self.coords[rows], orders[rows]), "The kernels")
        F = self._drift.matrix(self.coords, None, orders)
        # Derivatives have other units than values, so each datum is first put on the same scale.
        length = (np.ptp(self.coords) or 1.0) if least >= 0 else self.scale
        self._unit = length ** orders.sum(axis=1)
        K *= np.outer(self._unit, self._unit)
        K.flat[:: n + 1] += smoothing
        self.system = KernelSystem(K, F * self._unit[:, None] if F.size else None)
        a, self._b = self.system.coefficients(self.values * self._unit)
        self.coefficients, self.beta = frozen(a * self._unit), self._drift.in_own_units(self._b)

    def __call__(self, targets: ArrayLike, derivative: Any = 0) -> Any:
        """The interpolant; or, where `hermite_birkhoff` allows, a derivative of it.

        `derivative` has an order for each coordinate: in the plane, (1, 0) is the slope along x.
        """
        derivative = match_entries(derivative, self.columns, "derivative", "the sites")
        wanted, d = _orders(np.ravel(derivative)[None]), self.coords.shape[1]
        if wanted.size != d and (wanted.size != 1 or wanted.any()):
            raise InputError(
                f"derivative must have an order for each of the {d} coordinate(s); it has "
                f"{wanted.size}. In the plane, the slope along x is (1, 0)."
            )
        if self.projection and wanted.any():
            raise InputError(
                "A derivative needs coordinates that are lengths. Convert the longitude and "
                "latitude to km first, as in section 22.8."
            )

        def at(points: Array) -> Array:
            orders = np.broadcast_to(wanted, points.shape)
            polynomial = self._drift.matrix(points, None, orders) @ self._b
            return self._basis(points, orders) @ self.coefficients + polynomial

        return self.evaluate(targets, at)

    def weights(self, targets: ArrayLike) -> Array:
        """The cardinal functions: the weight of each datum, in a row for each target."""
        points = self.points(targets)

        def block(rows: slice) -> Array:
            return self.system.weights(*self._right(points[rows])).T * self._unit

        return by_rows(len(points), len(self.coords), block, "The weights")

    def power(self, targets: ArrayLike) -> Array:
        """The power function, which bounds the error. Its square is the kriging variance."""
        own = _KERNELS[self.kernel][0](np.zeros(1))
        points = self.points(targets)
        return np.sqrt(
            self.evaluate(points, lambda at: self.system.variance(own, *self._right(at)))
        )

    def leave_one_out(self) -> Array:
        """Each datum minus its prediction from the others, in closed form."""
        return self.system.leave_one_out(self.values * self._unit)[0] / self._unit

    def __repr__(self) -> str:
        polynomial = f" and a polynomial of degree {self.degree}" * (self.degree >= 0)
        kernels = f"{len(self.values)} {self.kernel} kernels of scale {self.scale:.4g}"
        return f"Sum of {kernels}{polynomial}"

    def _right(self, points: Array) -> tuple[Array, Array]:
        k = self._basis(points, np.zeros(points.shape, int)) * self._unit
        return k.T, self._drift.matrix(points).T

    def _basis(self, points: Array, orders: Any) -> Array:
        """K(x - y), differentiated in x by `orders` at the points, and in y as each datum says."""
        if not orders.any() and not self.orders.any():
            r = scipy.spatial.distance.cdist(self.flat(points), self.positions) / self.scale
            return _KERNELS[self.kernel][0](r)
        u, k = (points[:, None] - self.coords) / self.scale, orders[:, None] + self.orders
        power = {"cubic": 3, "quintic": 5}.get(self.kernel, 0)
        if self.kernel == "gaussian":
            found = (-1.0) ** k * scipy.special.eval_hermite(k, u) * np.exp(-u * u)
        elif power and points.shape[1] == 1 and k.max() < power:
            factor = (4 - power) * scipy.special.perm(power, k)  # the quintic has a minus sign
            found = factor * np.abs(u) ** (power - k) * np.sign(u) ** k
        else:
            raise InputError(
                "Derivatives need the gaussian kernel; or, in one dimension, the cubic (for first "
                "derivatives) or the quintic (up to second derivatives)."
            )
        return np.prod(found * (-1.0) ** self.orders / self.scale**k, axis=-1)


def radial_interpolant(
    coords: ArrayLike,
    values: ArrayLike,
    kernel: str = "thin_plate",
    *,
    scale: float = 1,
    degree: int | None = None,
    smoothing: float = 0,
) -> RadialInterpolant:
    """Interpolate scattered values by a sum of kernels, one at each site, plus a polynomial.

    With K_ij = φ(|x_i - x_j| / scale), and the polynomial's terms f in the columns of F::

        s(x) = Σ a_j φ(|x - x_j| / scale) + f(x)'β,   where K a + F β = y and F'a = 0

    `coords` has a row for each site, and `values` are the y. `kernel` chooses φ(r). Each needs a
    polynomial of at least some `degree`, which is the default; -1 means none::

        "gaussian"               exp(-r²)          -1
        "exponential"            exp(-r)           -1
        "inverse_multiquadric"   1 / √(1 + r²)     -1
        "linear"                 -r                 0
        "multiquadric"           -√(1 + r²)         0
        "thin_plate"             r² log r           1
        "cubic"                  r³                 1
        "quintic"                -r⁵                2

    `smoothing` is added to the diagonal of K, and s then no longer passes through the data. Call
    the result on targets. See sections 15.2 and 15.3.

    >>> s = lf.radial_interpolant([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 0, 0, 4])
    >>> s([[0.5, 0.5], [1, 1]]).round(2)
    array([1., 4.])
    """
    fit = RadialInterpolant(coords, values, at_least=1)
    if not number(smoothing, "smoothing", 0, closed=True):
        fit.refuse_repeats()
    orders = np.zeros(fit.coords.shape, int)
    fit._solve(choice(kernel, "kernel", list(_KERNELS)), scale, degree, orders, smoothing)
    return fit


def hermite_birkhoff(
    coords: ArrayLike,
    orders: ArrayLike,
    values: ArrayLike,
    kernel: str = "gaussian",
    *,
    scale: float = 1,
    degree: int | None = None,
) -> RadialInterpolant:
    """Interpolate data that may be slopes, or higher derivatives, as well as values.

    `values[j]` is the derivative of order `orders[j]` at `coords[j]`. If L_j takes that derivative
    there, as a function of u, the interpolant is::

        s(x) = Σ a_j L_j φ(|x - u| / scale) + a polynomial

    In several dimensions a row of `orders` has an order for each coordinate. The `kernel` φ is
    "gaussian", or in one dimension "cubic" or "quintic"; `scale` and `degree` are as in
    `lf.radial_interpolant`. Call the result as s(targets, derivative). See section 15.8.

    >>> s = lf.hermite_birkhoff([-1, 0, 1], orders=[0, 1, 0], values=[0, 1, 0])
    >>> round(s(0, derivative=1), 3), round(s(0.5), 3)
    (1.0, 0.306)
    """
    fit = RadialInterpolant(coords, values, at_least=1, project=False)
    warn_of_a_plane(fit.axis_names, "coords", "the derivatives are taken along them")
    orders = match_rows(orders, fit.rows, "orders", "coords")
    listed = _orders(match_axes(orders, fit.columns, "orders", "coords"))
    if listed.shape != fit.coords.shape:
        raise InputError(f"orders must have the shape of coords, {fit.coords.shape}.")
    if len(np.unique(np.c_[fit.coords, listed], axis=0)) < len(listed):
        raise InputError("One derivative is given twice at the same site. Keep one.")
    fit._solve(choice(kernel, "kernel", ["gaussian", "cubic", "quintic"]), scale, degree, listed, 0)
    return fit


def _orders(given: Any) -> Any:
    found = complete_matrix(given, "orders")
    if np.any(found < 0) or np.any(found % 1):
        raise InputError("The order of a derivative must be a whole number, 0 or more.")
    return found.astype(int)
