"""The words and the numbers by which a signal's table marks a missing value."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_WORDS = {"-", "--", "---", "–", "—", "unavailable", "unknown", "n/e"}
_MARKERS = (-999, -999.9, -999.99, -9900, -9999, -9999.9, -99999)
_SUSPECTS = (-99, -99.9, 999, 999.9, 9999, 9999.9, 99999)  # as often a limit that means "none"


def without_gap_words(cells: Sequence[str]) -> list[str]:
    """Return the cells, emptied where they say that there is no value."""
    return ["" if cell.strip().lower() in _WORDS else cell for cell in cells]


def without_markers(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], list[str]]:
    """Return the values with NaN for markers such as -999, and notes for `dmpc check`.

    A number is a marker only if no real value comes halfway to it.
    """
    odd = np.isin(values, _MARKERS + _SUSPECTS)
    real, notes = values[~odd & ~np.isnan(values)], []
    for number in np.unique(values[odd]).tolist():
        apart = not (real / number > 0.5).any()
        if apart and number in _MARKERS:
            notes.append(f"{number:g} is taken to mark a missing value")
            values = np.where(values == number, np.nan, values)
        elif number in _MARKERS or (apart and real.size):
            notes.append(f"{number:g} is taken as a value; if it marks a gap, empty those cells")
    return values, notes
