"""The Box-Cox transform (x^λ - 1) / λ, computed so that it loses no digits in any units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from lagfield.core.time_axis import oldest_first
from lagfield.core.validation import Array, number, positive


@dataclass(frozen=True)
class BoxCox:
    """The transform of power λ, less its value at `centre`. A power of None changes nothing.

    With λ = -2 and x near ten million, every transformed value is 0.5 to 14 digits. Measured from
    the transform of a typical value, the `offset`, they keep all their digits.
    """

    power: float | None
    centre: float = 1.0

    @classmethod
    def suited_to(cls, x: Any, values: Array, power: float | None) -> "BoxCox":
        """The transform centred on the geometric mean of the `values` of x."""
        if power is None:
            return cls(None)
        _require_positive(x, values)
        return cls(number(power, "boxcox"), float(np.exp(np.nanmean(np.log(values)))))

    @property
    def offset(self) -> float:
        """What must be added to `forward` to give the usual transform."""
        return 0.0 if self.power is None else float(scipy.special.boxcox(self.centre, self.power))

    def forward(self, x: Any, values: Array) -> Array:
        """The `values` of x, transformed."""
        if self.power is None:
            return values
        _require_positive(x, values)
        return self.centre**self.power * scipy.special.boxcox(values / self.centre, self.power)

    def back(self, y: Any) -> Any:
        """The inverse of `forward`. Beyond the range of the transform it is 0 or infinite."""
        if self.power is None:
            return y
        if self.power == 0:
            return self.centre * np.exp(y)
        change = np.maximum(self.power * y / self.centre**self.power, -1)
        with np.errstate(divide="ignore"):
            return self.centre * np.exp(np.log1p(change) / self.power)


def _require_positive(x: Any, values: Array) -> None:
    remedy = "Leave boxcox out, or add a constant to x."
    positive(oldest_first(x), values, "the Box-Cox transform", remedy)
