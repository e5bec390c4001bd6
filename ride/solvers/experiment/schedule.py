"""A switchback's schedule: blocks of hours in neighbouring pairs, with one of each arm in a pair, by chance."""

from dataclasses import dataclass

import numpy as np

from ride.solvers.arrays import Bools, Ints

WEEK_HOURS = 168


@dataclass(frozen=True)
class Schedule:
    """Hours are counted from any fixed one. Each array is by block, in order of time."""

    start: Ints
    end: Ints
    is_new: Bools
    draw: Ints
    """The toss of a coin that chose its arm. One toss settles a pair, and its mirror image a week later."""

    @classmethod
    def drawn(cls, first_week: Ints, block: int, weeks: int, rng: np.random.Generator) -> "Schedule":
        """Blocks of up to `block` hours over the hours of `first_week`, and the same hours of later weeks.

        Every second week has the arms of the one before exchanged, so that each hour of the week gets both.
        """
        runs = np.split(first_week, np.flatnonzero(np.diff(first_week) > 1) + 1)
        start = np.concatenate([run[::block] for run in runs])
        end = np.concatenate([np.minimum(run[::block] + block, run[-1] + 1) for run in runs])
        pair, is_second = np.divmod(np.arange(len(start)), 2)
        pairs = int(pair[-1]) + 1
        week = np.arange(weeks)[:, None]
        draw = week // 2 * pairs + pair
        tosses = rng.integers(2, size=int(draw.max()) + 1)
        is_new = (tosses[draw] + is_second + week) % 2 == 1
        later = WEEK_HOURS * week
        return cls((start + later).ravel(), (end + later).ravel(), is_new.ravel(), draw.ravel())

    def __len__(self) -> int:
        return len(self.start)

    @property
    def hours(self) -> Ints:
        """Every hour that lies in a block."""
        return np.concatenate([np.arange(start, end) for start, end in zip(self.start, self.end, strict=True)])

    @property
    def draws(self) -> int:
        """How many tosses it rests on."""
        return len(np.unique(self.draw))

    def until(self, hour: int) -> "Schedule":
        """The part of it that lies before this hour."""
        kept = self.start < hour
        return Schedule(self.start[kept], np.minimum(self.end[kept], hour), self.is_new[kept], self.draw[kept])

    def block_of(self, hours: Ints) -> Ints:
        """The block in which each hour lies, or -1."""
        block = self.start.searchsorted(hours, "right") - 1
        return np.where((block >= 0) & (hours < self.end[block]), block, -1)

    def charges_new(self, hours: Ints) -> Bools:
        """Whether the new prices hold in each hour."""
        block = self.block_of(hours)
        return np.asarray((block >= 0) & self.is_new[block])
