"""Work on a few rows at a time, and refuse at once a result that would not fit in memory."""

from collections.abc import Callable, Iterator

import numpy as np

from lagfield.core.validation import Array, InputError

MOST_SITES = 6000
"""The largest covariance matrix that is factored: 290 MB, and a few seconds."""
MOST_NUMBERS = 250_000_000
"""The largest array that is returned: 2 GB."""


def batches(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows, so that a block of `width` columns stays small."""
    fewest = 512 if width <= MOST_SITES else 1  # a product with the factor is slow on fewer
    size = max(250_000 // width, fewest)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def by_rows(count: int, width: int, block: Callable[[slice], Array], what: str) -> Array:
    """A count by width matrix, of which `block` computes any slice of rows."""
    if count * width <= 512 * MOST_SITES:
        return block(slice(0, count))
    refuse_large(count * width, what, "Ask for a part at a time.")
    found = np.empty((count, width))
    for rows in batches(count, width):
        found[rows] = block(rows)
    return found


def refuse_large(numbers: int, what: str, remedy: str) -> None:
    """Refuse to make an array of more than MOST_NUMBERS numbers."""
    if numbers > MOST_NUMBERS:
        raise InputError(
            f"{what} would take {8 * numbers / 1e9:.1f} GB, and the limit is "
            f"{8 * MOST_NUMBERS / 1e9:g} GB. {remedy}"
        )
