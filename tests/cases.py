"""Models that several test files use. Each function gives ``(model, start, of)``."""

import math

import numpy as np

from extinction_lib import Model

# A correct result lies this many standard errors from the truth less than once in 10,000 tries.
Z_LIMIT = 4.0


def sis(size, infection=2.0, m=1, infected=None):
    contacts = " * ".join(f"(I - {k}) / N" for k in range(m))
    model = Model(
        f"S + {m} I -> {m + 1} I : lambda * S * {contacts}\nI -> S : I",
        {"N": size, "lambda": infection},
    )
    infected = size // 2 if infected is None else infected
    return model, {"S": size - infected, "I": infected}, "I"


def simplicial(size, beta, delta=1.0):
    model = Model(
        """
        S + I -> 2 I   : beta * S * I / N
        S + 2 I -> 3 I : beta * (1 + delta) * S * I * (I - 1) / (N * (N - 1))
        I -> S         : I
        """,
        {"N": size, "beta": beta, "delta": delta},
    )
    return model, {"S": size - size // 2, "I": size // 2}, "I"


def open_sis(size, r0=2.0, mu=0.25):
    model = Model(
        """
        0 -> S       : mu * N
        S -> 0       : mu * S
        I -> 0       : mu * I
        I -> S       : (1 - mu) * I
        S + I -> 2 I : beta * S * I / N
        """,
        {"N": size, "beta": r0, "mu": mu},
    )
    return model, {"S": size // 2, "I": size // 2}, "I"


def annihilation(size):
    return Model("X -> 2X : X\n2X -> 0 : X*(X-1)/(2*N)", {"N": size}), {"X": size}, "X"


def litters(size):
    return Model("X -> 3X : X\nX -> 0 : X + X*(X-1)/N", {"N": size}), {"X": size}, "X"


def lines(text):
    return Model(text.replace(";", "\n"))


def z_score(time, log_exact):
    return abs(time.log_mean - log_exact) / time.log_error


def mean_z_score(samples, exact):
    samples = np.asarray(samples, dtype=float)
    return abs(samples.mean() - exact) / (samples.std(ddof=1) / math.sqrt(samples.size))


def dense_generator(model, start, of, most=math.inf):
    """The living states and their generator, by the plainest means. No count passes ``most``."""
    targets = [of] if isinstance(of, str) else of
    reactions = model._network.reactions
    states = [tuple(start.get(name, 0) for name in model.species)]
    index, moves = {states[0]: 0}, []
    for state in states:
        counts = dict(zip(model.species, state, strict=True))
        for reaction, rate in zip(reactions, model.rates(counts), strict=True):
            after = {name: n + reaction.change.get(name, 0) for name, n in counts.items()}
            key = tuple(after.values())
            if rate > 0 and max(key) <= most:
                if any(after[name] for name in targets) and key not in index:
                    index[key] = len(states)
                    states.append(key)
                moves.append((index[state], index.get(key), rate))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in moves:
        generator[source, source] -= rate
        if target is not None:
            generator[source, target] += rate
    return states, generator


def dense_log_time(model, start, of, most=math.inf):
    states, generator = dense_generator(model, start, of, most)
    return math.log(np.linalg.solve(-generator, np.ones(len(states)))[0])
