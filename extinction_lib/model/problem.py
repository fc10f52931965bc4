"""The question that every method is asked: this model, from this start, until these are gone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .. import limits
from ..errors import ModelError, NotApplicable
from ..ground.arguments import whole_number
from ..ground.arrays import BoolArray, IntArray
from .model import Model
from .network import Network

Start: TypeAlias = Mapping[str, float]
Targets: TypeAlias = str | Iterable[str] | None


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input, cut down to the species and reactions that bear on the answer."""

    network: Network
    counts: Mapping[str, int]
    targets: tuple[str, ...]

    @classmethod
    def of_trajectories(cls, model: Model, start: Start) -> Problem:
        """Every species is kept, and nothing ends a run."""
        if not isinstance(model, Model):
            raise ModelError(f"The model is a {type(model).__name__}. Pass Model(text).")
        if not hasattr(start, "items"):
            example = f'{{"{model.species[0]}": 10}}'
            raise ModelError(f"The start is {start!r}. Give counts by name, such as {example}.")
        counts = {
            model.species_name(name): whole_number(count, f"The start of {name}", 0, limits.COUNT)
            for name, count in start.items()
        }
        return cls(model._network, counts, ())

    @classmethod
    def of_extinction(cls, model: Model, start: Start, of: Targets) -> Problem:
        whole = cls.of_trajectories(model, start)
        if of is None:
            of = model.species if len(model.species) == 1 else ()
        chosen = [of] if isinstance(of, str) or not isinstance(of, Iterable) else of
        named = {model.species_name(name) for name in chosen}
        if not named:
            raise ModelError(
                f'Say whose extinction is meant, as in of="{model.species[-1]}". '
                f"The species: {', '.join(model.species)}."
            )
        targets = tuple(name for name in model.species if name in named)
        return cls(whole.network.bearing_on(targets), whole.counts, targets)

    @cached_property
    def start(self) -> IntArray:
        return np.array([self.counts.get(name, 0) for name in self.network.species], dtype=np.int64)

    @cached_property
    def is_target(self) -> BoolArray:
        return np.array([name in self.targets for name in self.network.species])

    @property
    def already_extinct(self) -> bool:
        return not self.start[self.is_target].any()

    @property
    def target_names(self) -> str:
        return " and ".join(self.targets)

    def reviving(self, model: Model, species: Targets) -> Problem:
        """The same problem without the events that would leave none of these species."""
        if species is None:
            return self
        guarded = Problem.of_extinction(model, self.counts, species)
        if guarded.already_extinct:
            raise ModelError(f"The start has no {guarded.target_names} to keep alive. Give it one.")
        return replace(self, network=self.network.sparing(guarded.targets))

    def simplified(self) -> Problem:
        """Without the reactions that are switched off, or lack a species for good."""
        absent = {name for name in self.network.species if not self.counts.get(name)}
        network = self.network.without_idle(absent).bearing_on(self.targets)
        return Problem(network, self.counts, self.targets)

    def require_sound_start(self) -> None:
        if self.network.faults(self.start, self.network.rates(self.start)).any():
            raise self.network.fault(self.start)

    def require_constant_rates(self, method: str) -> None:
        if timed := self.network.timed:
            raise NotApplicable(
                f'The rate on line {timed[0].line.number}, "{timed[0].line.text}", depends on the '
                f"time t, and {method} needs rates that do not. Use anderson."
            )
