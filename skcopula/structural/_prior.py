"""The law of a firm's next change in equity, from its own past and from that of many firms.

Equity and its changes are shares of total assets, and time is in years. Every function here
works alike on one firm and on arrays of firms or of simulated paths.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcopula._typing import Floats
from skcopula._validation import check_number, check_positive
from skcopula.margins import LOG_SQRT_2PI

# An evenly spaced rule for means over a standard normal variable.
_NODES = np.linspace(-8, 8, 801)
_WEIGHTS = special.softmax(-(_NODES**2) / 2)


@dataclass(frozen=True)
class ChangeLaw:
    """Johnson's SU law, with a tail of its own on each side of the median.

    A change is ``median + scale * sinh(t z) / t`` for a standard normal z, where t is the tail
    on the side of z. The tails are heavy, yet all moments are finite.
    """

    median: Any
    scale: Any
    lower_tail: float
    upper_tail: float

    def from_normal(self, z: Any) -> Any:
        """Return the changes that have these normal scores."""
        tail = self._tail(z)
        return self.median + self.scale * np.sinh(tail * z) / tail

    def to_normal(self, change: Any) -> Any:
        """Return the normal scores of some changes."""
        standard = (change - self.median) / self.scale
        tail = self._tail(standard)
        return np.arcsinh(tail * standard) / tail

    def cdf(self, change: Any) -> Any:
        return special.ndtr(self.to_normal(change))

    def logpdf(self, change: Any) -> Any:
        z = self.to_normal(change)
        slope = self.scale * np.cosh(self._tail(z) * z)
        return -(z**2) / 2 - LOG_SQRT_2PI - np.log(slope)

    def moved(self, shift: float, stretch: float) -> "ChangeLaw":
        """Return the law with its median moved by some scales, and its scale multiplied."""
        return replace(self, median=self.median + shift * self.scale, scale=stretch * self.scale)

    def bounded_mean(self, bound: float) -> float:
        """Return one firm's mean change, when changes are held within a bound."""
        return float(np.clip(self.from_normal(_NODES), -bound, bound) @ _WEIGHTS)

    def information(self) -> Floats:
        """Return one change's Fisher information on the median, in scales, and on log scale."""
        tail = self._tail(_NODES)
        by_median = (_NODES + tail * np.tanh(tail * _NODES)) / np.cosh(tail * _NODES)
        by_log_scale = by_median * np.sinh(tail * _NODES) / tail - 1
        return np.square([by_median, by_log_scale]) @ _WEIGHTS

    def _tail(self, side: Any) -> Any:
        return np.where(side < 0, self.lower_tail, self.upper_tail)


class Record(NamedTuple):
    """What a firm's past changes show, with the older ones discounted."""

    years: Any = 0.0
    trend: Any = 0.0  # the mean yearly change
    # The mean square root of the distance from the trend, which one large change moves little.
    root_spread: Any = 0.0


@dataclass(frozen=True)
class Prior:
    """The numbers that firms share. docs/balance-sheets.md gives the formulas."""

    # Fitted to a panel.
    prior_years: float  # a record of this many years is trusted by half
    intercept: float  # this and the next five are the terms of the log scale
    no_record: float
    own_spread: float
    losses: float
    cushion: float
    deficit: float
    persistence: float  # the share of the trend that goes on
    drift: float  # in scales
    lower_tail: float
    upper_tail: float
    item_scale: float  # the median yearly change in liabilities, as a share of themselves

    # Set, and kept here because they act after `fit`.
    decay: float = 0.8  # the weight of a change one year later
    # The scale grows as this power of a period's length: 0.5 for independent changes, and 1 for
    # changes that persist.
    period_power: float = 0.8
    largest_trend: float = 0.3  # a larger yearly change is a share issue or a write-off
    largest_change: float = 2.0  # bounds a change in the record, and in a simulated path
    largest_growth: float = 5.0  # a path stops compounding at this multiple of its first assets
    least_spread: float = 0.002  # equity that has never moved still may

    def _check_state(self) -> None:
        for name, value in vars(self).items():
            check_number(name, value)
        check_positive(self, "prior_years", "lower_tail", "upper_tail", "item_scale", "decay")
        check_positive(self, "largest_trend", "largest_change", "largest_growth", "least_spread")

    def serial_correlation(self, length: float) -> float:
        """Return the correlation of two normal scores in a row, for periods of this length.

        For the scale to grow as `period_power` says, short periods must resemble each other. From
        one year to the next, the record alone carries what persists.
        """
        return (2 ** (2 * self.period_power - 1) - 1) * max(1 - length, 0)

    def update(self, record: Record, change: Any, length: Any) -> Record:
        """Return the record after one more change, over a period of this length."""
        years = record.years * self.decay**length + length
        weight = length / years
        yearly = np.clip(change / length, -self.largest_trend, self.largest_trend)
        surprise = np.abs(change - record.trend * length) / length**self.period_power
        root = np.sqrt(np.minimum(surprise, self.largest_change))
        return Record(
            years,
            record.trend + weight * (yearly - record.trend),
            record.root_spread + weight * (root - record.root_spread),
        )

    def records(self, changes: Floats, lengths: Any) -> Record:
        """Return the record at each statement, (..., n + 1), from the changes (..., n) between.

        A change that is NaN leaves the record as it was.
        """
        lengths = np.broadcast_to(lengths, changes.shape)
        known = np.zeros((len(Record._fields), *changes.shape[:-1], changes.shape[-1] + 1))
        for k in range(changes.shape[-1]):
            before, change = known[..., k], changes[..., k]
            after = self.update(Record(*before), change, lengths[..., k])
            known[..., k + 1] = np.where(np.isnan(change), before, after)
        return Record(*known)

    def law(self, record: Record, equity: Any, length: Any) -> ChangeLaw:
        """Return the law of the change over the next period, which is of this length."""
        trust = record.years / (record.years + self.prior_years)
        trend = trust * record.trend
        spread = record.root_spread**2 + self.least_spread
        log_scale = (
            self.intercept
            + self.no_record * (1 - trust)
            + self.own_spread * trust * np.log(spread)
            + self.losses * np.maximum(-trend, 0)
            + self.cushion * np.clip(equity, 0, 1)
            + self.deficit * np.log1p(np.maximum(-equity, 0))
        )
        yearly_scale = np.exp(log_scale)
        median = length * (self.persistence * trend + self.drift * yearly_scale)
        scale = length**self.period_power * yearly_scale
        return ChangeLaw(median, scale, self.lower_tail, self.upper_tail)


def at(records: Record, statements: Any) -> Record:
    """Return the records at some of the statements."""
    return Record(*(field[..., statements] for field in records))


# Fitted by `python benchmarks/balance_sheets.py prior` to the annual statements of US listed
# firms from 1999 to 2009: Lombardo et al. (2022), Future Internet 14(8); CC BY 4.0.
US_LISTED = Prior(
    prior_years=1.084,
    intercept=-1.104,
    no_record=-0.996,
    own_spread=0.694,
    losses=4.271,
    cushion=0.267,
    deficit=1.028,
    persistence=0.689,
    drift=0.193,
    lower_tail=1.004,
    upper_tail=1.591,
    item_scale=0.157,
)
