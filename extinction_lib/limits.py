"""Sizes past which the library refuses, before it spends time or memory."""

TEXT_LENGTH = 200_000
"""Characters in a model's text."""

NESTING = 40
"""Parentheses, calls, signs and powers inside one another."""

EXPRESSION_LENGTH = 500
"""Numbers, names and operators in one expression."""

WAYS = 64
"""In which a condition can hold, once its "and"s and "or"s are multiplied out."""

SPECIES = 200
"""Of one model."""

REACTIONS = 1_000
"""Of one model."""

PARAMETERS = 2_000
"""Of one model."""

COEFFICIENT = 1_000_000
"""Individuals of one species on one side of a reaction."""

COUNT = 10**15
"""Individuals of one species. Floating point holds every count up to here exactly."""

CHAIN_STATES = 20_000_000
"""States of a one-step chain."""

STATES = 1_000_000
"""States of any other problem that ``master`` solves."""

STATE_VALUES = 30_000_000
"""States x (species + reactions) of such a problem. A large model is allowed fewer states."""

SLICE_STATES = 2_500
"""States in one slice through them, which sets the cost in three dimensions and more."""

STEPPING_WORK = 4e10
"""Moves between states, in stepping the master equation to a date: about a minute."""

LIFE_WORK = 1.6e11
"""The same, through a whole life under rates that vary."""

BAND_WORK = 2e9
"""States x the two widths of their band, in the slow elimination: about a minute."""

PATH_DIMENSIONS = 12
"""Independent species of an optimal path."""

RUNS = 10_000_000
"""In one ensemble."""

OUTPUT_VALUES = 200_000_000
"""Numbers held for one ensemble: runs x times x species, at eight bytes each."""

EVENTS = 1e11
"""The default for ``max_events``: about a quarter of an hour of one core, for a small model."""

SAMPLER_EVENTS = 5e10
"""The same for ``ffs`` and ``splitting``."""

COMPARISON_EVENTS = 3e9
"""The same for each method in ``compare``: about half a minute."""

DISPATCH_EVENTS = 1e10
"""The events of each method that ``extinction_time`` tries; more for an error below 10%."""

INTERFACES = 20_000
"""Of forward flux sampling, for a chain with single steps."""

DEPTH = 650
"""Minus the log of the least weight in ``splitting``. A float holds none much below e^-700."""

LATTICE_SIZE = 3_000
"""Nodes along one side of a lattice."""

SWEEP_POINTS = 1_000_000
"""In the grid of one sweep."""

WIDGET_FRAMES = 400
"""Pictures stored in a page for one widget."""
