"""The question that every method is asked: this model, from this start, until this end."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .. import limits
from .._utils.arguments import whole_number
from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..environment import Environment, Process, Shocks, Table
from ..errors import ModelError, NotApplicable, NotCertain, suggestion
from .conditions import parse_end
from .end import NEVER, End
from .expression import TIME, Apply, Expression, evaluate, names, terms_with
from .model import Model
from .network import Network
from .text import normal_name

Start: TypeAlias = Mapping[str, float]
Targets: TypeAlias = str | Iterable[str] | None


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input, cut down to the species and reactions that bear on the answer.

    Attributes:
        end: What is awaited. By default nothing ends a run.
        before: What the end races against. A run in which this holds has missed the end for good.
        environment: The parameters that follow a table or a random process.
    """

    network: Network
    counts: Mapping[str, int]
    environment: Mapping[str, Process]
    end: End = field(default_factory=lambda: NEVER)
    before: End | None = None

    @classmethod
    def of_trajectories(
        cls, model: Model, start: Start, environment: Environment = None, revive: Targets = None
    ) -> Problem:
        """Every species is kept. Events that would leave none of ``revive`` do not happen."""
        if not isinstance(model, Model):
            raise ModelError(f"The model is a {type(model).__name__}. Pass Model(text).")
        if not hasattr(start, "items"):
            example = f'{{"{model.species[0]}": 10}}'
            raise ModelError(f"The start is {start!r}. Give counts by name, such as {example}.")
        counts = {
            model.species_name(name): whole_number(count, f"The start of {name}", 0, limits.COUNT)
            for name, count in start.items()
        }
        processes = _processes(model, environment)
        network = model._network.written_out(processes)
        if revive is not None:
            kept = _extinction(model, revive, "revive")
            if not any(counts.get(name) for name in kept.species):
                raise ModelError(f"The start has no {kept.names} to keep alive. Give it one.")
            network = network.sparing(tuple(kept.species))
        problem = cls(network, counts, processes)
        if problem.shocks:
            problem.during_shocks()  # which raises if a rate holds one in another way
        return problem

    @classmethod
    def of_extinction(
        cls,
        model: Model,
        start: Start,
        of: Targets,
        until: str | None = None,
        before: str | None = None,
        environment: Environment = None,
    ) -> Problem:
        whole = cls.of_trajectories(model, start, environment)
        if of is not None and until is not None:
            raise ModelError('Both "of" and "until" say what the end is. Give only one of them.')
        end = _extinction(model, of, "of") if until is None else whole._condition(until, "until")
        rival = None if before is None else whole._condition(before, "before")
        return replace(whole, end=end, before=rival).bearing_on(())

    def _condition(self, text: str, argument: str) -> End:
        return parse_end(text, self.network, argument, self.environment)

    def bearing_on(self, species: Iterable[str]) -> Problem:
        """Without what can influence neither these species nor the ends."""
        network = self.network.bearing_on(
            [*species, *self.end.species, *(self.before or NEVER).species]
        )
        read = {name for reaction in network.reactions for name in names(reaction.rate)}
        environment = {name: process for name, process in self.environment.items() if name in read}
        return replace(self, network=network, environment=environment)

    def simplified(self, state: FloatArray | IntArray | None = None) -> Problem:
        """From the start or this state, without the reactions that can never happen from there."""
        first = self.start if state is None else state
        counts = dict(zip(self.network.species, map(int, first), strict=True))
        absent = {name for name, count in counts.items() if not count}
        network = self.network.without_idle(absent, {TIME, *self.environment})
        return replace(self, network=network, counts=counts).bearing_on(())

    @cached_property
    def start(self) -> IntArray:
        return np.array([self.counts.get(name, 0) for name in self.network.species], dtype=np.int64)

    @cached_property
    def targets(self) -> BoolArray:
        """The species that the end reads."""
        return np.isin(self.network.species, self.end.species)

    @cached_property
    def weights(self) -> IntArray:
        """The weights of the comparison that sets the distance from the start to the end."""
        species, comparisons = self.network.species, self.end.comparisons
        distances = np.array([each.distance(self.start, species) for each in comparisons])
        nearest = comparisons[np.abs(distances - self.distance(self.start)).argmin()]
        return np.asarray(nearest.row(species))

    @cached_property
    def falls(self) -> IntArray:
        """For each reaction, the most by which it brings any of the end's comparisons nearer."""
        rows = [each.row(self.network.species) for each in self.end.comparisons]
        return np.asarray(np.max([-self.network.changes @ row for row in rows] or [[]], axis=0))

    def ended(self, states: FloatArray | IntArray) -> BoolArray:
        """Where the end holds."""
        return self.end.holds(states, self.network.species)

    def missed(self, states: FloatArray | IntArray) -> BoolArray:
        """Where ``before`` holds."""
        return (self.before or NEVER).holds(states, self.network.species)

    def distance(self, states: FloatArray | IntArray) -> Any:
        """How far each state is from the end."""
        return self.end.distance(states, self.network.species)

    @property
    def already_ended(self) -> bool:
        return bool(self.ended(self.start))

    @property
    def decided(self) -> float | None:
        """The chance of the end, if the start already decides it."""
        return 0.0 if self.missed(self.start) else 1.0 if self.already_ended else None

    @property
    def rates_vary(self) -> bool:
        return bool(self.environment or self.network.timed)

    @property
    def shocks(self) -> dict[str, float]:
        """The rate of each kind of shock."""
        return {k: v.rate for k, v in self.environment.items() if isinstance(v, Shocks)}

    def may_be_negative(self, rate: Expression) -> bool:
        """False if the form of this rate, and the signs of its constants, show that it never is."""
        species = self.network.species
        if {*species, *self.environment, TIME}.isdisjoint(names(rate)):
            return bool(evaluate(rate, self.network.values) < 0)
        if not isinstance(rate, Apply):
            return names(rate)[0] not in species
        if rate.operator in ("*", "/", "+", "^"):
            return any(map(self.may_be_negative, rate.arguments))
        return rate.operator != "max" or all(map(self.may_be_negative, rate.arguments))

    def during_shocks(self) -> Problem:
        """With only the terms that hold a shock, and no end: its counts last for no time."""
        reactions = []
        for reaction in self.network.reactions:
            for name in (name for name in names(reaction.rate) if name in self.shocks):
                if (terms := terms_with(reaction.rate, name)) is None:
                    raise reaction.line.error(
                        f"{name} comes in pulses, so it can only be a factor of some terms of a "
                        f'rate, as in "X + log(2) * {name} * X". Write it once in each such term.'
                    )
                reactions.append(replace(reaction, rate=terms))
        network = replace(self.network, reactions=tuple(reactions))
        return replace(self, network=network, end=NEVER, before=None)

    def not_certain(self, cause: str) -> NotCertain:
        what = "Extinction" if self.end.is_extinction else f'Reaching "{self.end.text}"'
        return NotCertain.because(cause, what)

    def require_sound_start(self) -> None:
        if self.network.faults(self.start, self.network.rates(self.start)).any():
            raise self.network.fault(self.start)

    def require_no_random_environment(self) -> None:
        if not all(isinstance(process, Table) for process in self.environment.values()):
            raise NotApplicable(
                "master takes tables, but no random environment. Use anderson or splitting."
            )

    def require_constant_rates(self, method: str, unless: str = "") -> None:
        if timed := self.network.timed:
            raise NotApplicable(
                f'The rate on line {timed[0].line.number}, "{timed[0].line.text}", depends on the '
                f"time t, and {method} needs rates that do not{unless}. Use anderson or "
                "splitting."
            )
        if self.environment:
            raise NotApplicable(
                f"{method} takes no environment{unless}. Use anderson or splitting."
            )


def _extinction(model: Model, of: Targets, argument: str) -> End:
    if of is None:
        of = model.species if len(model.species) == 1 else ()
    if hasattr(of, "items"):
        for name, floor in of.items():
            if floor != 0:
                remedy = f'For a floor, write until="{name} <= {floor}".' * (argument == "of")
                raise ModelError(
                    f'{argument} takes names alone, as in {argument}="{name}". {remedy}'
                )
    chosen = [of] if isinstance(of, str) or not isinstance(of, Iterable) else of
    if not (named := {_target(model, name, argument) for name in chosen}):
        raise ModelError(
            f'Say whose extinction is meant, as in {argument}="{model.species[-1]}". '
            f"The species: {', '.join(model.species)}."
        )
    return End.extinction(name for name in model.species if name in named)


def _target(model: Model, given: object, argument: str) -> str:
    """The species that is named, as "X" or as "X == 0", or an error with the form that is meant."""
    text = re.sub(r"\s*(==?|<=|≤)\s*0$", "", normal_name(str(given)).strip())
    if text in model.species:
        return text
    words = re.findall(r"""\|+|[^\s,;+&|'"()\[\]]+""", text)
    listed = [word for word in words if word.lower() not in ("and", "or", "|", "||")]
    if listed and set(listed) <= set(model.species):
        meant = f"{argument}={json.dumps(listed, ensure_ascii=False)}"
        if argument == "of" and {"or", "|", "||"} & set(map(str.lower, words)):
            either = " or ".join(f"{name} == 0" for name in listed)
            meant = f'until="{either}"'
    elif argument == "of" and set(text) & set("<>=≤≥"):
        meant = f'until="{given}"'
    elif argument == "of" and text in model._network.shorthands:
        meant = f'until="{text} == 0"'
    else:
        return model.species_name(given)  # which lists the species
    raise ModelError(f"{argument} takes a species, or a list of them. Write {meant} in its place.")


def _processes(model: Model, environment: Environment) -> dict[str, Process]:
    example = 'environment={"eps": OrnsteinUhlenbeck(tau=5)}'
    if environment is not None and not isinstance(environment, Mapping):
        raise ModelError(f"The environment must name the parameter that it drives: {example}.")
    processes = {normal_name(str(name)): process for name, process in (environment or {}).items()}
    for name, process in processes.items():
        if name not in model.parameters:
            is_taken = name in (*model.species, *model._network.definitions, TIME)
            new = "one of another name" if is_taken else f'the line "{name} = 0"'
            raise ModelError(
                f'The model has no constant parameter "{name}" for the environment to drive.'
                f"{suggestion(name, model.parameters)} Its parameters: "
                f"{', '.join(model.parameters) or 'none'}. Or add {new}, and use it in a rate."
            )
        if not isinstance(process, Process):
            raise ModelError(
                f"The environment {name} is {process!r}. Give a Table, Shocks or an "
                f"OrnsteinUhlenbeck, as in {example}. For a fixed value, use with_parameters."
            )
    return processes
