"""The internal clocks of the next reaction method."""

from __future__ import annotations

from dataclasses import dataclass

from .generating import Pieces


@dataclass(frozen=True)
class Clocks:
    """Source for the internal clocks, which run at ``speeds`` and are kept from ``column`` on.

    A few clocks live in registers. Many stay in the row, with their speeds after them, and are
    handled by loops: written out one by one they would take a minute to compile.
    """

    speeds: list[str]
    column: int

    @property
    def looped(self) -> bool:
        return len(self.speeds) > 12

    def _for_each(self, line: str) -> list[str]:
        count = len(self.speeds)
        if self.looped:
            left, speed = f"row[{self.column} + j]", f"row[{self.column + count} + j]"
            return [
                f"for j in range({count}):",
                "    " + line.format(j="j", left=left, speed=speed),
            ]
        return [line.format(j=j, left=f"left{j}", speed=v) for j, v in enumerate(self.speeds)]

    def kept(self) -> dict[str, int]:
        """The clocks that are variables, and their places in the row."""
        return {f"left{j}": self.column + j for j in range(len(self.speeds)) if not self.looped}

    def wind_up(self) -> list[str]:
        return self._for_each("{left}, stream = exponential(stream)")

    def race(self) -> list[str]:
        """Sets ``dt``, the time until the first clock runs out, and ``winner``, whose it is."""
        first = self.column + len(self.speeds)
        kept = [f"row[{first + j}] = {v}" for j, v in enumerate(self.speeds) if self.looped]
        compete = "wait = abs({left} / {speed}); leads{j} = wait < dt; "
        compete += "dt, winner = pick(leads{j}, wait, dt), pick(leads{j}, {j}, winner)"
        return [*kept, "dt, winner = np.inf, 0", *self._for_each(compete)]

    def fire(self, pieces: Pieces) -> list[str]:
        if self.looped:
            return pieces.fire_number("winner")
        return pieces.fire([f"leads{j}" for j in range(1, len(self.speeds))])

    def run_down(self) -> list[str]:
        return self._for_each("{left} -= {speed} * dt")

    def tick(self) -> list[str]:
        renew = self._for_each("{left} = pick(winner == {j}, fresh, {left} - {speed} * dt)")
        return ["fresh, stream = exponential(stream)", *renew]
