"""A *kernel* is one algorithm, compiled for one model, with the numbers of one problem."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numba
import numpy as np

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import as_pointer
from ..errors import ModelError
from ..model.problem import Problem
from . import environment_path, few_reactions, many_reactions
from .compiled_model import Algorithm, CompiledModel
from .direct_method import direct_method
from .generating import ModelSource
from .next_reaction_method import next_reaction_method
from .primitives import FLOATS, WORDS, Pointer, copy, local_zeros, starting_at, viewed_as
from .shocks import with_shocks
from .thinning import next_reaction_method_with_thinning
from .walker import ANY, FRESH, STATE

# Few reactions are quicker to compute afresh, and many through a dependency graph. A clock for
# each costs a division at every event, so Anderson's method has to change over sooner.
MANY_REACTIONS = 40
MANY_CLOCKS = 17


class Kernel:
    """``walk(row, stream, parameters, until, most_events)`` moves a walker, and gives its outcome.

    Args:
        clocks: Use Anderson's method even if the rates are constant.
        order_parameter: Weights for the counts, to use in place of the distance from the end.

    Attributes:
        width: The length of a walker's row.
        cost: Roughly the time of one event, relative to a model with two reactions.
    """

    def __init__(
        self, problem: Problem, clocks: bool = False, order_parameter: IntArray | None = None
    ) -> None:
        self.problem, (reactions, species) = problem, problem.network.changes.shape
        self.cost = 1 + min(reactions + species, 80) / 12
        varies = problem.network.timed or len(problem.environment) > len(problem.shocks)
        self.algorithm = direct_method
        if varies:
            self.algorithm, self.cost = next_reaction_method_with_thinning, 3 * self.cost
        elif clocks and reactions < MANY_CLOCKS:
            self.algorithm, self.cost = next_reaction_method, 1.5 * self.cost
        most = MANY_CLOCKS if varies else MANY_REACTIONS
        self.model, parameters = _compiled(problem, most, order_parameter)
        self.shock_model = None
        if problem.shocks:
            self.shock_model, own = _compiled(problem.during_shocks(), MANY_REACTIONS, None)
            rates = [problem.shocks.get(name, 0) for name in problem.environment]
            parameters = [*parameters, *rates, *own]
        self.parameters = np.array(parameters, dtype=float)

    @cached_property
    def _walk_and_width(self) -> tuple[Any, int]:
        return compiled_walk(self.algorithm, self.model, self.shock_model)

    @property
    def walk(self) -> Any:
        return self._walk_and_width[0]

    @property
    def width(self) -> int:
        return self._walk_and_width[1]

    @cached_property
    def rates(self) -> Any:
        """``rates(out, state, parameters)``, for other compiled code to call."""
        return _compiled_rates(self.model)

    @cached_property
    def bounds(self) -> Any:
        """``bounds(lower, upper, counts, ranges, parameters, ranges_are_new)``, likewise."""
        return _compiled_bounds(self.model)

    def explain(self, row: FloatArray) -> ModelError:
        """The error for a walker that has stopped at a fault."""
        network, state = self.problem.network, row[STATE:]
        counts, others = np.split(state, [len(network.species)])
        now = dict(zip(self.problem.environment, map(float, others), strict=False))
        shock = next((name for name in self.problem.shocks if now[name]), "")
        if shock:
            network = self.problem.during_shocks().network
        error = network.with_values(now).fault(counts, others[len(now)], shock)
        return ModelError(str(error) + "".join(f" There {k} = {v:.3g}." for k, v in now.items()))


def _compiled(
    problem: Problem, many: int, order_parameter: IntArray | None
) -> tuple[CompiledModel, list[float]]:
    """The model of a problem, with a dependency graph if it has ``many`` reactions; its numbers."""
    network, source, tables, graph = problem.network, ModelSource(problem), None, []
    if len(network.reactions) >= many:
        graph = many_reactions.dependency_graph(network, source.write_rates_by_form())
    else:
        tables = few_reactions.Tables.of(problem)
        source.write_rates_one_by_one()
    source.write_ends(order_parameter)
    # The rows of the tables come last, so that a longer table needs no compiling.
    graph_at = source.keep_ints(*graph)
    places = source.keep(*[0.0] * (environment_path.PROCESS * len(problem.environment)))
    for k, process in enumerate(problem.environment.values()):
        first = places + environment_path.PROCESS * k
        numbers = environment_path.numbers(process, source.keep)
        source.parameters[first : first + len(numbers)] = numbers
    model = _compiled_model(
        tuple(source.functions),
        tables,
        SPECIES=len(network.species),
        REACTIONS=len(network.reactions),
        ENVIRONMENTS=len(problem.environment),
        HAS_END=bool(problem.end.ways),
        MAY_BE_UNDEFINED=source.bounds_may_hide_a_nan(),
        RANGES=2 * source.ranges,
        PROCESSES=places,
        GRAPH=graph_at,
        SHOCKS=len(source.parameters) if problem.shocks else 0,
    )
    return model, source.parameters


@lru_cache(maxsize=256)
def _compiled_model(
    functions: tuple[str, ...], tables: few_reactions.Tables | None, **sizes: int
) -> CompiledModel:
    model = CompiledModel(functions, **sizes)
    if tables:
        few_reactions.add_operations(model, tables)
    else:
        many_reactions.add_operations(model)
    return model


@lru_cache(maxsize=256)
def compiled_walk(
    algorithm: Callable[[CompiledModel], Algorithm],
    model: CompiledModel,
    shock_model: CompiledModel | None,
) -> tuple[Any, int]:
    """The algorithm as a function of a walker's row, and the length of that row."""
    loop = algorithm(model)
    run, memory_size = with_shocks(model, loop, direct_method(shock_model)) if shock_model else loop
    state_size = model.SPECIES + model.ENVIRONMENTS + 1

    def walk(row: Pointer, words: Pointer, parameters: Pointer, until: float, most: int) -> int:
        # The algorithm works on local copies, which the compiler can keep in registers.
        walker, state, memory = (
            local_zeros(STATE),
            local_zeros(state_size),
            local_zeros(memory_size),
        )
        stream = viewed_as(local_zeros(4), np.uint64)
        copy(walker, row, STATE)
        copy(state, starting_at(row, STATE), state_size)
        copy(memory, starting_at(row, STATE + state_size), memory_size)
        copy(stream, words, 4)
        # Without a finite last time, a walker that is stuck would have an event at infinity.
        outcome = run(walker, state, memory, parameters, stream, min(until, 1.7e308), most)
        walker[FRESH] = 0.0
        copy(row, walker, STATE)
        copy(starting_at(row, STATE), state, state_size)
        copy(starting_at(row, STATE + state_size), memory, memory_size)
        copy(words, stream, 4)
        return outcome

    signature = numba.int64(FLOATS, WORDS, FLOATS, numba.float64, numba.int64)
    return as_pointer(walk, signature), STATE + state_size + memory_size


@lru_cache(maxsize=256)
def _compiled_rates(model: CompiledModel) -> Any:
    def rates(out: Pointer, state: Pointer, parameters: Pointer) -> None:
        model.all_rates(out, state, parameters)
        for j in range(model.REACTIONS):
            out[j] = out[j] if out[j] > 0 else 0.0

    return as_pointer(rates, numba.void(FLOATS, FLOATS, FLOATS))


@lru_cache(maxsize=256)
def _compiled_bounds(model: CompiledModel) -> Any:
    room = model.ROOM_FOR_RATES

    def bounds(
        lower: Pointer, upper: Pointer, counts: Pointer, ranges: Pointer, p: Pointer, new: bool
    ) -> None:
        if new:
            model.derive_ranges(ranges, p)
        low, high = local_zeros(room), local_zeros(room)
        model.bound(low, high, counts, ranges, p, ANY)
        for j in range(model.REACTIONS):
            lower[j], upper[j] = model.entry(low, j), model.entry(high, j)

    return as_pointer(bounds, numba.void(*[FLOATS] * 5, numba.int64))
