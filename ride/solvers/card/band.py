"""One band of a card, by weighted least squares:

price = share * today + per_minute * minutes + leaving[origin's region] + arriving[destination's region]
"""

from dataclasses import dataclass

import numpy as np

from ride.solvers.arrays import Floats, Ints

MOST_SHARE = 1.5
_RIDGE = 1e-6


@dataclass(frozen=True)
class Tariff:
    """A band's numbers. The last two are by region."""

    share: float
    per_minute: float
    leaving: Floats
    arriving: Floats

    def prices(self, today: Floats, minutes: Floats, region: Ints) -> Floats:
        """Each pair's price before the rules. `region` is by zone."""
        ends = self.leaving[region][:, None] + self.arriving[region]
        return self.share * today + self.per_minute * minutes + ends


class Band:
    """The normal equations of a band's hours, with an unknown for each end of each zone. Regions then join those.

    The unknowns are `share`, `per_minute`, each zone's `leaving`, and each zone's `arriving`.
    """

    def __init__(self, zones: int) -> None:
        self._zones = zones
        self._matrix = np.zeros((2 + 2 * zones, 2 + 2 * zones))
        self._right = np.zeros(2 + 2 * zones)
        self._arrivals = np.zeros(zones)

    def add(self, target: Floats, today: Floats, minutes: Floats, trips: Floats, mean_value: Floats) -> None:
        """Add an hour. A price that is off loses welfare in proportion to its trips over their mean value."""
        weight = trips / mean_value
        leaving = slice(2, 2 + self._zones)
        arriving = slice(2 + self._zones, None)

        def against_each_unknown(values: Floats) -> Floats:
            weighted = weight * values
            sums = [np.vdot(weighted, today), np.vdot(weighted, minutes)]
            return np.concatenate([sums, weighted.sum(axis=1), weighted.sum(axis=0)])

        for row, values in enumerate((today, minutes)):
            sums = against_each_unknown(values)
            self._matrix[row] += sums
            self._matrix[2:, row] += sums[2:]
        self._matrix[leaving, leaving] += np.diag(weight.sum(axis=1))
        self._matrix[arriving, arriving] += np.diag(weight.sum(axis=0))
        self._matrix[leaving, arriving] += weight
        self._matrix[arriving, leaving] += weight.T
        self._right += against_each_unknown(target)
        self._arrivals += trips.sum(axis=0)

    @property
    def weights(self) -> Floats:
        """How much each zone's `leaving` and `arriving` matter, by end and zone."""
        return self._matrix.diagonal()[2:].reshape(2, self._zones)

    def fitted(self, region: Ints, factor: float = 1.0, unit: float | None = None) -> Tariff:
        """The nearest tariff to `factor` times the targets. With a `unit` of money, its numbers are rounded to print.

        Today's price and the minutes go closely together. So `share` is settled first, and the rest make up for it.
        """
        regions = int(region.max()) + 1
        joining = np.zeros((len(self._right), 2 + 2 * regions))
        joining[np.arange(len(joining)), np.concatenate([[0, 1], 2 + region, 2 + regions + region])] = 1
        matrix = joining.T @ self._matrix @ joining
        matrix += np.diag(_RIDGE * matrix.diagonal() + 1e-12)
        right = factor * self._right @ joining
        numbers = np.zeros(len(right))

        def solve_from(first: int) -> None:
            known = matrix[first:, :first] @ numbers[:first]
            numbers[first:] = np.linalg.solve(matrix[first:, first:], right[first:] - known)

        solve_from(0)
        numbers[0] = _to(np.clip(numbers[0], 0, MOST_SHARE), unit and 0.01)
        solve_from(1)
        numbers[1] = _to(numbers[1], unit)
        solve_from(2)
        leaving, arriving = numbers[2:].reshape(2, regions)
        mean = np.average(arriving[region], weights=self._arrivals + 1e-12)
        return Tariff(float(numbers[0]), float(numbers[1]), _to(leaving + mean, unit), _to(arriving - mean, unit))


def _to(values: Floats, unit: float | None) -> Floats:
    return np.asarray(np.round(np.rint(values / unit) * unit, 9) + 0.0) if unit else values
