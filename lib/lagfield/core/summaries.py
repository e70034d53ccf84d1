"""What fits share: their information criteria, and their printed form."""

import math
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodFit:
    """What every fit by maximum likelihood has.

    `params` holds the estimates by name, and `stderr` their standard errors. `loglik` is the
    log-likelihood, log L, of `nobs` values. `notes` repeats the warnings of the fit. Among models
    of the same data, a lower `aic`, `aicc` or `bic` is better.
    """

    params: pd.Series
    stderr: pd.Series
    loglik: float
    nobs: int
    notes: tuple[str, ...]

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 log L + 2 k. Here k counts all the estimates, variances too."""
        return -2 * self.loglik + 2 * self._count

    @property
    def aicc(self) -> float:
        """The corrected AIC, AIC + 2 k (k + 1) / (nobs - k - 1); infinite if nobs <= k + 1."""
        k, spare = self._count, self.nobs - self._count - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, -2 log L + k log(nobs)."""
        return -2 * self.loglik + self._count * math.log(self.nobs)

    @property
    def _count(self) -> int:
        return len(self.params)


def summary(
    title: str,
    params: pd.Series,
    stderr: pd.Series,
    *notes: str,
    digits: int = 5,
    robust: pd.Series | None = None,
) -> str:
    """A title, the estimates beside their standard errors, and lines of notes."""
    table = pd.DataFrame({"estimate": _figures(params, digits)})
    table["s.e."] = _figures(stderr, 3)
    if robust is not None:
        table["robust s.e."] = _figures(robust, 3)
    return "\n".join([title, *([table.to_string()] if len(table) else []), *notes])


def _figures(values: pd.Series, digits: int) -> pd.Series:
    """Rounded to significant digits, and written out in full below ten million."""
    return values.map(lambda value: f"{float(f'{value:.{digits}g}'):.7g}")
