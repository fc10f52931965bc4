"""The internal clocks of the next reaction method."""

from __future__ import annotations

from dataclasses import dataclass

MOST_CLOCKS = 16  # more would not stay in registers, and one for all is then the quicker


@dataclass(frozen=True)
class Clocks:
    """Source for clocks that run at these ``speeds``. Clock j has ``left{j}`` to go."""

    speeds: list[str]

    def _for_each(self, line: str) -> list[str]:
        return [line.format(j=j, speed=speed) for j, speed in enumerate(self.speeds)]

    def kept(self) -> list[str]:
        return self._for_each("left{j}")

    def wind_up(self) -> list[str]:
        return self._for_each("left{j}, stream = exponential(stream)")

    def race(self) -> list[str]:
        """Sets ``dt``, the time until the first clock runs out, and ``winner``, whose it is."""
        compete = "wait{j} = abs(left{j} / {speed}); "
        compete += "dt, winner = pick(wait{j} < dt, wait{j}, dt), pick(wait{j} < dt, {j}, winner)"
        return ["dt, winner = np.inf, 0", *self._for_each(compete)]

    def run_down(self) -> list[str]:
        return self._for_each("left{j} -= {speed} * dt")

    def tick(self) -> list[str]:
        # A choice between floats is made without a branch only if floats are compared for it.
        renew = self._for_each("left{j} = pick(wait{j} <= dt, fresh, left{j} - {speed} * dt)")
        return ["fresh, stream = exponential(stream)", *renew]
