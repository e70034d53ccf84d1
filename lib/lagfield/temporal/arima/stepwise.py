"""Hyndman and Khandakar's stepwise search for the orders of lowest AICc.

The neighbours of the best model so far are screened together, each from that model's estimate.
Only a model that no neighbour beats is searched for other maxima, and gets standard errors.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lagfield.core.progress import ProgressBar
from lagfield.core.validation import Array, InputError
from lagfield.temporal.arima.fit import ARIMAFit, make_fit
from lagfield.temporal.arima.maximisation import best_of_all_starts, invertible, refine
from lagfield.temporal.arima.screening import screen
from lagfield.temporal.arima.specification import Problem

_STARTS = [(0, 0, 0, 0, 0), (0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (2, 2, 0, 1, 1)]
_MOST_TERMS = 5  # p + q + P + Q, unless a single order may be larger
_MOST_MODELS = 94  # as in R: after so many, the search only picks the best of them
_SMALLEST_ROOT = 1.01


class Orders(NamedTuple):
    """What the search varies. `constant` is 1 for a mean or a drift, and 0 for neither."""

    p: int
    q: int
    P: int
    Q: int
    constant: int

    @property
    def terms(self) -> int:
        """The number of ARMA coefficients."""
        return self.p + self.q + self.P + self.Q


@dataclass
class Candidate:
    """A model, with the best point u found so far. Only a possible winner gets its `fit`."""

    problem: Problem
    u: Array
    loglik: float = -math.inf
    set_aside: str = ""
    fit: ARIMAFit | None = None

    @property
    def label(self) -> str:
        """As in "ARIMA(0,1,1)(0,1,1)[12]" or "ARIMA(1,1,0) with drift"."""
        observed, names = self.problem.observed, self.problem.names
        seasonal = f"{observed.seasonal}[{observed.period}]" if any(observed.seasonal) else ""
        constant = "".join(f" with {name}" for name in ("mean", "drift") if name in names)
        return f"ARIMA{observed.order}{seasonal}".replace(" ", "") + constant

    @property
    def aicc(self) -> float:
        return self.fit.aicc if self.fit else -2 * self.loglik + self._penalty

    @property
    def bic(self) -> float:
        return -2 * self.loglik + self._count * math.log(self.problem.nobs)

    @property
    def rank(self) -> tuple[bool, float]:
        """What the models are sorted by: those set aside come last."""
        return bool(self.set_aside), self.aicc

    @property
    def is_doubtful(self) -> bool:
        """Whether a fuller search may well end on the unit circle.

        Screening approaches the circle slowly, and two seasonal factors often cancel there.
        """
        P, _, Q = self.problem.observed.seasonal
        return bool(P and Q) or self.problem.likelihood.near_the_circle(self.u, 0.95)

    def needed_for(self, aicc: float) -> float:
        """The log-likelihood of the standardised series that would give this AICc."""
        return (self._penalty - aicc) / 2 + self._standardising

    def move_to(self, loglik: float, u: Array) -> None:
        """Record a maximum of the problem's likelihood, and judge the roots there."""
        likelihood = self.problem.likelihood
        self.loglik, self.u = loglik - self._standardising, invertible(likelihood, u)
        factors = zip(likelihood.blocks, likelihood.coefficients(self.u), strict=True)
        near = any(block.largest(c) > 1 / _SMALLEST_ROOT for block, c in factors)
        self.set_aside = "root near the circle" if near else ""

    def confirm(self) -> None:
        """Look for a higher maximum, and then either complete the fit or set the model aside."""
        likelihood = self.problem.likelihood
        near = refine(likelihood, self.u, steps=1)
        self.move_to(near.point.loglik, near.u)
        if not self.set_aside:
            self.move_to(*best_of_all_starts(likelihood, near))
        if self.set_aside:
            return
        best = refine(likelihood, self.u, steps=8)
        self.move_to(best.point.loglik, best.u)
        self.fit = make_fit(self.problem, best)
        if self.fit.notes and not self.set_aside:
            self.set_aside = "no clear maximum"

    @property
    def _count(self) -> int:
        return len(self.problem.names) + 1

    @property
    def _penalty(self) -> float:
        return 2 * self._count * self.problem.nobs / (self.problem.nobs - self._count - 1)

    @property
    def _standardising(self) -> float:
        """What the log-likelihood gains when the series is divided by its scale."""
        return self.problem.nobs * math.log(self.problem.scale)


def search(
    problem_of: Callable[[Orders], Problem], limits: Orders, progress: bool
) -> tuple[ARIMAFit, list[Candidate]]:
    """The fit of a model that no neighbour beats, and every model met on the way, best first."""
    met: dict[Orders, Candidate] = {}
    tried: set[Orders] = set()

    def visit(models: Iterable[Orders], parent: Orders | None) -> None:
        new = {}
        for orders in models:
            tried.add(orders)
            start = _inherit(met[parent].u, parent, orders) if parent else np.zeros(orders.terms)
            try:
                new[orders] = Candidate(problem_of(orders), start)
            except InputError:  # the model is too large for these data
                if not any(orders):  # if even white noise fails, the user must hear why
                    raise
        if new:
            _screen(list(new.values()), record=met[parent].aicc if parent else math.inf)
        met.update(new)
        bar.update(len(new))

    with ProgressBar(None, "Models fitted", progress) as bar:
        visit(dict.fromkeys(Orders(*map(min, start, limits)) for start in _STARTS), None)
        while True:
            best = min(met, key=lambda orders: met[orders].rank)
            untried = [orders for orders in _neighbours(best, limits) if orders not in tried]
            if not met[best].fit and met[best].is_doubtful:  # settle that before exploring
                met[best].confirm()
            elif untried and len(met) < _MOST_MODELS:
                visit(untried, best)
            elif fit := met[best].fit:
                return fit, sorted(met.values(), key=lambda each: each.rank)
            else:
                met[best].confirm()


def _screen(candidates: list[Candidate], record: float) -> None:
    """Move each candidate to a maximum. `record` is the AICc to beat."""
    likelihoods = [each.problem.likelihood for each in candidates]
    needed = [each.needed_for(record) for each in candidates]
    maxima = screen(likelihoods, [each.u for each in candidates], needed)
    for each, (loglik, u) in zip(candidates, maxima, strict=True):
        each.move_to(loglik, u)


def _inherit(u: Array, parent: Orders, child: Orders) -> Array:
    """The parent's estimate as a start for the child: each block cut short, or padded with 0."""
    rest, start = u.tolist(), []
    for had, has in zip(parent[:4], child[:4], strict=True):
        start += (rest[:had] + [0.0] * has)[:has]
        rest = rest[had:]
    return np.array(start)


def _neighbours(orders: Orders, limits: Orders) -> list[Orders]:
    """One order, or an AR order and its MA order together, changed by one; or the constant."""
    moves = [(0, 0, 0, 0, 1), (0, 0, 0, 0, -1)]
    for i, j in itertools.product((-1, 0, 1), repeat=2):
        if i or j:
            moves += [(i, j, 0, 0, 0), (0, 0, i, j, 0)]
    table = np.add(orders, moves)
    within = table[((table >= 0) & (table <= limits)).all(axis=1)]
    neighbours = [Orders(*row) for row in within.tolist()]
    return [each for each in neighbours if each.terms <= max(_MOST_TERMS, *limits)]
