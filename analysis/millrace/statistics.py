"""Statistics that the result file does not hold. NaN marks a failed run and is left out."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

Floats = NDArray[np.float64]


def margin(deviation: Any, count: Any, confidence: float = 0.95, comparisons: int = 1) -> Any:
    """Half the width of Student's interval of a mean, widened by Bonferroni's rule."""
    count = np.where(np.asarray(count) > 1, count, np.nan)
    tail = (1 - confidence) / (2 * max(comparisons, 1))
    return stdtrit(count - 1, 1 - tail) * deviation / np.sqrt(count)


def running_mean(values: Floats, confidence: float = 0.95, comparisons: int = 1) -> pd.DataFrame:
    """The mean of the first n scenarios and its margin, for up to 200 values of n."""
    counts = np.unique(np.geomspace(1, len(values), 200).round().astype(int))
    growing = pd.Series(values).expanding()
    table = growing.agg(["count", "mean", "std"]).iloc[counts - 1]
    table["margin"] = margin(table["std"], table["count"], confidence, comparisons)
    return table.set_index(pd.Index(counts, name="scenarios"))[["mean", "margin"]]


class ControlLimits(NamedTuple):
    centre: float
    low: float
    high: float


def control_limits(days: Floats) -> ControlLimits:
    """Shewhart's limits for individual values over (run, day); NaN without two days in a run.

    The natural deviation is 0.8865 times the mean range between neighbouring days, once no range
    is above 3.267 times that mean (Tsamatsoulis, eqs 10 to 12). The centre is the mean of the
    days within the limits.
    """
    ranges = np.abs(np.diff(days, axis=1))
    ranges = ranges[~np.isnan(ranges)]
    if not ranges.size:
        return ControlLimits(np.nan, np.nan, np.nan)
    while (wide := ranges > 3.267 * ranges.mean()).any():
        ranges = ranges[~wide]
    reach = 3 * 0.8865 * float(ranges.mean())

    # The farthest day goes first, since it drags the centre away from the others.
    ordered = np.sort(days[~np.isnan(days)])
    first, last, total = 0, ordered.size - 1, float(ordered.sum())
    while True:
        centre = total / (last - first + 1)
        below, above = centre - ordered[first], ordered[last] - centre
        if first == last or max(below, above) <= reach:
            return ControlLimits(centre, centre - reach, centre + reach)
        if above >= below:
            total, last = total - ordered[last], last - 1
        else:
            total, first = total - ordered[first], first + 1
