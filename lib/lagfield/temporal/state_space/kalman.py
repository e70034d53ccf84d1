"""Linear Gaussian state-space models, and what their Kalman filter and smoother find."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.axis import axis_of
from lagfield.core.labels import column_labels, is_numbering, match_columns, match_entries
from lagfield.core.time_axis import Values, implied_period, like, on_calendar
from lagfield.core.validation import Array, InputError, Seed, check_times, frozen, integer, matrix
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.linear.arma import ARMA
from lagfield.temporal.state_space.recursions import Estimate, Matrices, Recursions, require_room

_LARGEST_STATE = 2000


@dataclass(frozen=True, eq=False, init=False)
class StateSpace(Matrices):
    """A model in which a hidden state S_t moves linearly, and is observed through noise.

    Its state equation and its observation equation are::

        S_{t+1} = F S_t + V_t,    Var V_t = Q
        Y_t     = G S_t + W_t,    Var W_t = R

    F is `transition`, G is `observation`, Q is `state_noise` and R is `observation_noise`. A number
    stands for a 1 by 1 matrix, and a list for G's one row. The state may have 2,000 components.
    Labelled tables are matched by label, and so are the columns of y with the rows of G.

    S_1 has mean `start_mean` and covariance `start_covariance`, which may be as large as you like.
    Nothing is assumed of the components listed in `unknown`: their variance is infinite, exactly.
    With neither a covariance nor `unknown`, S_1 has the stationary distribution if there is one,
    and is otherwise wholly unknown.

    `.filter(y)` runs the Kalman filter, `.smooth(y)` the smoother, and `.simulate(n)` draws a path.
    See sections 12.2, 12.4 and 12.6.

    >>> model = lf.StateSpace(1, 1, 0, 16, start_mean=20, start_covariance=9)
    >>> state = model.filter([25]).filtered
    >>> state.mean.round(2), state.se.round(2)
    (array([[21.8]]), array([[2.4]]))
    """

    _observed_names: list[Any] | None = field(repr=False)

    def __init__(
        self,
        transition: ArrayLike,
        observation: ArrayLike,
        state_noise: ArrayLike,
        observation_noise: ArrayLike,
        start_mean: ArrayLike | None = None,
        start_covariance: ArrayLike | None = None,
        unknown: Sequence[int] | None = None,
    ) -> None:
        states = _names(transition) or column_labels(transition) or column_labels(observation)
        states, observed = (
            states or _names(state_noise),
            _names(observation) or _names(observation_noise),
        )
        transition = _by_name(transition, "transition", states, states)
        observation = _by_name(observation, "observation", observed, states)
        state_noise = _by_name(state_noise, "state_noise", states, states)
        observation_noise = _by_name(observation_noise, "observation_noise", observed, observed)
        start_mean = _by_name(start_mean, "start_mean", None, states)
        start_covariance = _by_name(start_covariance, "start_covariance", states, states)

        r, m = len(_rows(transition)), len(_rows(observation))
        _check_size(r)
        F, G = _sized(transition, "transition", r, r), _sized(observation, "observation", m, r)
        Q = _covariance(state_noise, "state_noise", r)
        R = _covariance(observation_noise, "observation_noise", m)
        mean = np.zeros(r) if start_mean is None else _sized(start_mean, "start_mean", 1, r)[0]
        P: Array = np.zeros((r, r))
        if start_covariance is not None:
            P = _covariance(start_covariance, "start_covariance", r)
        elif unknown is None and np.abs(np.linalg.eigvals(F)).max() < 1 - 1e-7:
            P = scipy.linalg.solve_discrete_lyapunov(F, Q)
        elif unknown is None:
            unknown = range(r)
        listed = tuple(sorted({integer(k, "each of unknown") for k in unknown or ()}))
        if listed and listed[-1] >= r:
            raise InputError(f"unknown lists components of the state, from 0 to {r - 1}.")
        parts = {"transition": F, "observation": G, "state_noise": Q, "observation_noise": R}
        parts |= {"start_mean": mean, "start_covariance": (P + P.T) / 2}
        for name, value in parts.items():
            object.__setattr__(self, name, frozen(value))
        object.__setattr__(self, "unknown", listed)
        object.__setattr__(self, "_observed_names", observed)

    @classmethod
    def local_level(cls, level: float, noise: float) -> "StateSpace":
        """A random walk with steps of variance `level`, seen through noise of variance `noise`."""
        return cls(1, 1, level, noise)

    @classmethod
    def from_arma(cls, model: ARMA) -> "StateSpace":
        """A causal ARMA of mean zero, as the first of max(p, q + 1) stationary states."""
        model._require_causal()
        r = max(len(model.ar), len(model.ma) + 1)
        _check_size(r)
        F, shock = np.eye(r, k=1), np.zeros(r)
        F[: len(model.ar), 0], shock[: len(model.ma) + 1] = model.ar, model._theta
        Q = model.sigma2 * np.outer(shock, shock)
        P = scipy.linalg.solve_discrete_lyapunov(F, Q, "direct" if r < 30 else "bilinear")
        return cls(F, np.eye(1, r), Q, 0, start_covariance=(P + P.T) / 2)

    def filter(self, y: ArrayLike) -> "Filtered":
        """Run the Kalman filter on a series, or on a table with a column for each row of G.

        NaN marks a missing value, and so does a skipped date; but trading days count as
        consecutive, unless F has a season of a week. The result has `.filtered`, `.loglik` and
        `.forecast(h)`.
        """
        return Filtered(self, y)

    def smooth(self, y: ArrayLike) -> "States":
        """The law of each state given all the observations."""
        return self.filter(y).smoothed

    def simulate(self, n: int, *, rng: Seed = None) -> tuple[Array, Array]:
        """n states and n observations, one a row. Unknown components start at `start_mean`."""
        n, generator = integer(n, "n", 1), np.random.default_rng(rng)

        def draw(covariance: Array, count: int) -> Array:
            # The symmetric root does not depend on the signs that the eigenvectors are given.
            values, vectors = np.linalg.eigh(covariance)
            root = vectors * np.sqrt(values * (values > 1e-14 * values[-1])) @ vectors.T
            return generator.standard_normal((count, len(root))) @ root

        first = self.start_mean + draw(self.start_covariance, 1)
        states = np.vstack([first, draw(self.state_noise, n - 1)])
        for t in range(1, n):
            states[t] += self.transition @ states[t - 1]
        y = states @ self.observation.T + draw(self.observation_noise, n)
        return states, y[:, 0] if y.shape[1] == 1 else y


@dataclass(frozen=True, eq=False)
class States:
    """The `mean` and the standard error `se` of a vector of r components, each n by r for n dates.

    A component of which the data say nothing yet has mean NaN and infinite variance. `data` holds
    the observations of the same n dates, oldest first.
    """

    mean: Array
    se: Array
    data: Any
    _estimates: Callable[[], Iterator[Estimate]] = field(repr=False)
    _order: slice = field(repr=False)

    @cached_property
    def covariance(self) -> Array:
        """The covariance matrix at each date, n by r by r. It is computed only if asked for."""
        n, r = self.mean.shape
        require_room(n * r * r, "The covariance matrices", "Use .se, or a shorter stretch.")
        matrices = np.empty((n, r, r))
        for P, (_, given_start, spread, unknown) in zip(matrices, self._estimates(), strict=True):
            P[:] = given_start + spread @ spread.T
            P[unknown], P[:, unknown] = np.nan, np.nan
            P[unknown, unknown] = np.inf
        matrices.flags.writeable = False
        return matrices[self._order]


class Filtered:
    """What the Kalman filter of `model` finds in `data`.

    `predicted`, `filtered` and `smoothed` are the `States` given the earlier observations, those up
    to the present, and all of them. `one_step` is the law of each observation given its past. Each
    is computed when first asked for. `loglik` is the log-likelihood of `nobs` values: those that
    were observed, less one for each unknown component of the start.
    """

    def __init__(self, model: StateSpace, y: Any) -> None:
        y = _aligned(y, model)
        self.model, self._y = model, matrix(y, "y", allow_nan=True)
        if (found := self._y.shape[1]) != (m := len(model.observation)):
            raise InputError(f"y has {found} column(s), and the model observes {m}.")
        labelled = isinstance(y, pd.Series | pd.DataFrame)
        self.data: Any = y.copy() if labelled else frozen(np.asarray(y, float))
        self._recursions = Recursions(model, self._y)
        self.loglik, self.nobs = self._recursions.loglik, self._recursions.nobs

    @cached_property
    def predicted(self) -> States:
        """Each state given the observations before it."""
        return self._states(partial(self._recursions.running, "predicted"))

    @cached_property
    def filtered(self) -> States:
        """Each state given the observations up to its own."""
        return self._states(partial(self._recursions.running, "filtered"))

    @cached_property
    def one_step(self) -> States:
        """Each observation given those before it."""
        return self._states(partial(self._recursions.running, "one_step"))

    @cached_property
    def smoothed(self) -> States:
        """Each state given all the observations."""
        return self._states(self._recursions.smoothed, order=slice(None, None, -1))

    @property
    def residuals(self) -> Values:
        """The one-step errors over their standard deviations; NaN where there is none."""
        scaled = (self._y - self.one_step.mean) / self.one_step.se
        return like(self.data, scaled[:, 0]) if scaled.shape[1] == 1 else frozen(scaled)

    def forecast(self, h: int, level: float = 0.95, *, column: Any = None) -> Forecast:
        """The next h observations. For a table, `column` is the name or position of one."""
        h, m = integer(h, "h", 1), self._y.shape[1]
        labels = list(getattr(self.data, "columns", []))
        j = labels.index(column) if column in labels else 0 if m == 1 else column
        if j not in range(m):
            raise InputError(
                f"column must say which to forecast: one of {labels or list(range(m))}."
            )
        future = self._states(partial(self._recursions.ahead, h))
        history = self.data.iloc[:, j] if labels else like(self.data, self._y[:, j])
        return make_forecast(history, future.mean[:, j], future.se[:, j], level)

    def __repr__(self) -> str:
        missing = int(np.isnan(self._y).sum())
        title = f"Kalman filter on {len(self._y)} dates, {missing} value(s) missing"
        return f"{title}; log-likelihood = {self.loglik:.2f}"

    def _states(
        self, estimates: Callable[[], Iterator[Estimate]], order: slice = slice(None)
    ) -> States:
        means, variances = [], []
        for mean, given_start, spread, unknown in estimates():
            variance = given_start.diagonal() + (spread**2).sum(axis=1)
            means.append(np.where(unknown, np.nan, mean))
            variances.append(np.where(unknown, np.inf, variance))
        se = np.sqrt(np.maximum(variances[order], 0))
        return States(frozen(means[order]), frozen(se), self.data, estimates, order)


def _aligned(y: Any, model: StateSpace) -> Any:
    """y with its columns in the order of G's rows, and a row for each step, oldest first."""
    if not isinstance(y, pd.Series | pd.DataFrame) or not len(y):
        return y
    check_times(y, "y", allow_gaps=True)
    if len(model.observation) > 1:
        y = match_columns(y, model._observed_names, "y", "observation")
    period = implied_period(y) if axis_of(y).skipped else None
    if period:  # Holidays are steps only for a model whose state turns once in a cycle.
        angles = np.angle(np.linalg.eigvals(model.transition))
        period = period if np.isclose(angles, 2 * np.pi / period, rtol=1e-6).any() else None
    return on_calendar(y, period)


def _names(given: Any) -> list[Any] | None:
    """The labels of the rows of a table, unless they are just 0, 1, 2, ..."""
    labelled = isinstance(given, pd.DataFrame) and not is_numbering(given.index)
    return list(given.index) if labelled else None


def _by_name(given: Any, name: str, rows: Any, columns: Any) -> Any:
    """A labelled matrix or row, in the order of these labels."""
    if isinstance(given, pd.Series):
        return match_entries(given, columns, name, "the model")
    if isinstance(given, pd.DataFrame):
        given = match_columns(given.T, rows, f"{name}.T", "the model").T
    return match_columns(given, columns, name, "the model")


def _check_size(r: int) -> None:
    if r > _LARGEST_STATE:
        raise InputError(
            f"The state has {r:,} components, and the limit is {_LARGEST_STATE:,}. "
            "Describe a long season by a few harmonics, or average the data over longer steps."
        )


def _rows(given: Any) -> Any:
    """A number, a row or a matrix, as rows. Only a numeric array is spared a look at each cell."""
    if isinstance(given, np.ndarray) and given.dtype.kind in "iuf":
        return np.atleast_2d(np.asarray(given, float))
    return np.atleast_2d(np.array(given, object)).tolist()


def _sized(given: Any, name: str, rows: int, columns: int) -> Array:
    found = matrix(_rows(given), name)
    if found.shape != (rows, columns):
        raise InputError(f"{name} must be {rows} by {columns}; its shape is {found.shape}.")
    return found


def _covariance(given: Any, name: str, size: int) -> Array:
    found = _sized(given, name, size, size)
    slack = 1e-8 * np.abs(found).max()
    if np.abs(found - found.T).max() > slack or np.linalg.eigvalsh(found)[0] < -slack:
        raise InputError(f"{name} must be a covariance: symmetric, with no negative eigenvalue.")
    return found
