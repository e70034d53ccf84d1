"""Estimate an ARH's operator on principal components, and choose their number by validation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from lagfield.core.validation import Array, InputError, number
from lagfield.temporal.curves.components import fpca


class Bases:
    """The vectors T_n = (X_n, Z_{n+1}, ...), and the components of the whole or of each part."""

    def __init__(self, parts: list[Array], joint: bool) -> None:
        self.vectors, self.m = _stack(parts), parts[0].shape[1]
        self.edges = np.cumsum([part.shape[1] for part in parts])[:-1]
        self.complete = np.asarray(~np.isnan(self.vectors).any(axis=1))
        self.pairs = np.flatnonzero(self.complete[:-1] & self.complete[1:])
        if len(self.pairs) < 3:
            raise InputError(
                f"There are {len(self.pairs)} pair(s) of successive complete curves; 3 are needed."
            )
        own = np.split(self.vectors[self.complete], self.edges, axis=1)
        found = [fpca(part) for part in own]
        self.centre = np.concatenate([part.mean for part in found])
        # Each variable is scaled to a total variance of 1, so that its units do not matter.
        self.unit = np.concatenate(
            [np.full(len(f.mean), (f.eigenvalues.sum() * len(f.mean)) ** 0.5) for f in found]
        )
        if joint:
            found = [fpca(np.hstack(own) / self.unit)]
        self.bases = [part.components / len(part.mean) ** 0.5 for part in found]

    def operator(self, k: Sequence[int]) -> tuple[Array, Array] | None:
        """The rows of Delta Gamma^-1 that predict X, as two factors; None if Gamma is singular.

        The second factor takes T_n to the predicted scores, and the first takes these to a curve.
        """
        basis = scipy.linalg.block_diag(*(b[:size] for b, size in zip(self.bases, k, strict=True)))
        scores = (self.vectors - self.centre) / self.unit @ basis.T
        # A vector just before a gap is in no product of Delta's, so it stays out of Gamma too.
        used = scores[[*self.pairs, self.pairs[-1] + 1]]
        gamma = used.T @ used / len(used)
        delta = scores[self.pairs + 1].T @ scores[self.pairs] / len(self.pairs)
        if len(gamma) >= len(self.pairs):
            return None
        size = np.sqrt(np.diag(gamma))
        if np.linalg.eigvalsh(gamma / np.outer(size, size))[0] < 1e-10:
            return None
        to_grid = (basis[:, : self.m] * self.unit[: self.m]).T
        return to_grid, np.linalg.solve(gamma, delta.T).T @ basis / self.unit


def validation_errors(parts: list[Array], joint: bool, first: int, limit: int) -> pd.Series:
    """The RMSE from curve `first` on, changing one dimension at a time until none improves it."""
    bases = Bases([part[:first] for part in parts], joint)
    past = _stack(parts)[first - 1 : len(parts[0]) - 1] - bases.centre
    truth = parts[0][first:] - bases.centre[: bases.m]
    usable = ~np.isnan(np.c_[past, truth]).any(axis=1)
    if not usable.any():
        raise InputError("No pair of complete curves is left to validate on. Give k yourself.")
    ranks, errors = [min(len(basis), limit) for basis in bases.bases], {}

    def rmse(k: tuple[int, ...]) -> float:
        if k not in errors:
            errors[k] = np.inf
            if (factors := bases.operator(k)) is not None:
                to_grid, to_scores = factors
                predicted = past @ to_scores.T @ to_grid.T
                errors[k] = np.sqrt(np.mean((truth - predicted)[usable] ** 2))
        return float(errors[k])

    best, previous = tuple(min(rank, 3) for rank in ranks), None
    while best != previous:
        previous = best
        for j, rank in enumerate(ranks):
            rivals = [(*best[:j], size, *best[j + 1 :]) for size in range(1, rank + 1)]
            best = min([best, *rivals], key=rmse)
    table = pd.Series(errors, name="Validation RMSE").sort_index()
    if len(ranks) == 1:
        return table.set_axis(table.index.get_level_values(0).rename("k"))
    return table


def training_count(count: int, validation: float, setting: str) -> int:
    """How many curves come before the last share, which is kept for validation."""
    first = count - round(count * number(validation, "validation", 0, 1))
    if not 5 <= first <= count - 2:
        raise InputError(f"{count} curves are too few to validate on. Give {setting} yourself.")
    return first


def _stack(parts: list[Array]) -> Array:
    """The vectors T_n: each curve beside the exogenous curves of the next day."""
    return np.hstack([parts[0][:-1], *(z[1:] for z in parts[1:])]) if parts[1:] else parts[0]
