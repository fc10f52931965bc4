"""Exact simulation, and what the samplers build on it.

The algorithms are in ``direct_method``, ``next_reaction_method`` and ``thinning``. Each moves one
run, a ``walker``, and learns all that it needs of the model from a ``compiled_model``.
``simulator`` moves many walkers within a budget, and ``particles`` gives them weights.
"""
