"""Random numbers inside kernels: one xoshiro256++ stream for each run.

A stream is an array of four 64-bit words, which each draw moves on. The generator is Blackman and
Vigna's (ACM Trans. Math. Softw. 47, 36, 2021), and the ziggurat is Marsaglia and Tsang's
(J. Stat. Softw. 5(8), 2000).
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from .._utils.arrays import FloatArray
from .._utils.compiling import inlined

Stream: TypeAlias = Any

_UNIT = 2.0**-53  # the spacing of the floats just below 1
_TAIL = 7.69711747013105  # where the lowest of 256 layers of equal area ends


def new_streams(rng: np.random.Generator, count: int) -> NDArray[np.uint64]:
    return rng.integers(0, 2**64, size=(count, 4), dtype=np.uint64)


def _layer_widths() -> FloatArray:
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTH = _layer_widths()
_HEIGHT = np.exp(-_WIDTH)


@inlined
def bits(stream: Stream) -> Any:
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    mixed = a + d
    word = ((mixed << uint64(23)) | (mixed >> uint64(41))) + a
    c ^= a
    d ^= b
    stream[0], stream[1] = a ^ d, b ^ c
    stream[2], stream[3] = c ^ (b << uint64(17)), (d << uint64(45)) | (d >> uint64(19))
    return word


@inlined
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    word = bits(stream)
    return float(int64(word >> uint64(11))) * _UNIT


@inlined
def exponential(stream: Stream) -> float:
    """An exponential number of mean 1. Some 98 draws in 100 take the first way out."""
    offset = 0.0
    while True:
        word = bits(stream)
        layer = word & uint64(255)
        above = layer + uint64(1)
        x = float(int64(word >> uint64(11))) * _UNIT * _WIDTH[layer]
        if x < _WIDTH[above]:
            return float(offset + x)
        if layer == 0:
            offset += _TAIL  # the tail of an exponential is the same exponential again
        else:
            u = uniform(stream)
            # The density at x over that at the layer's edge, by its series: a call of exp, however
            # rare, would make the compiler keep the kernel's variables in memory.
            gap, ratio, term, k = _WIDTH[layer] - x, 1.0, 1.0, 1.0
            while term > _UNIT:
                term *= gap / k
                ratio, k = ratio + term, k + 1
            if _HEIGHT[layer] + u * (_HEIGHT[above] - _HEIGHT[layer]) < _HEIGHT[layer] * ratio:
                return float(offset + x)


@inlined
def two_normals(stream: Stream) -> tuple[float, float]:
    """Two independent standard normal numbers, by the method of Box and Muller."""
    energy = exponential(stream)
    turn = uniform(stream)
    radius, angle = math.sqrt(2 * energy), 2 * math.pi * turn
    return radius * math.cos(angle), radius * math.sin(angle)
