"""Random numbers keyed by seed, replicate, year and purpose.

No draw depends on what was drawn before it in another replicate, year or process. So results are
the same in any batch and on any thread, and all strategies meet the same good and bad years
(common random numbers).

The generator is SplitMix64 (Steele, Lea and Flood 2014). NumPy's generators take microseconds to
seed, which is longer than it takes to simulate a year of a small replicate.
"""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from spatialfish.arrays import Floats, Ints, Keys
from spatialfish.kernels.decorators import inlined, kernel

STEP = np.uint64(0x9E3779B97F4A7C15)  # a stream's state advances by this before each draw


class Streams:
    """The random streams of a batch of replicates. Draws come as [replicate, count]."""

    def __init__(self, seed: int, replicates: Sequence[int], owner: str = "") -> None:
        self.seed = seed
        self.owner = owner  # such as a fleet's name, where several draw for the same purpose
        self.replicates: Ints = np.asarray(replicates, dtype=np.int64)

    def __len__(self) -> int:
        return len(self.replicates)

    def keys(self, year: int, purpose: str) -> Keys:
        """The state that starts each replicate's stream, for kernels that draw as they go."""
        return _keys(self.seed, self.replicates, year, zlib.crc32((self.owner + purpose).encode()))

    def normals(self, year: int, purpose: str, count: int) -> Floats:
        return _normals(self.keys(year, purpose), count)

    def uniforms(self, year: int, purpose: str, count: int) -> Floats:
        return _uniforms(self.keys(year, purpose), count)

    def lognormals(self, year: int, purpose: str, count: int, log_sd: float) -> Floats:
        """Multipliers with a mean of 1."""
        return np.exp(log_sd * self.normals(year, purpose, count) - log_sd**2 / 2)

    def poissons(self, year: int, purpose: str, means: Floats) -> Ints:
        """Counts by inversion, so that strategies with similar means get similar counts."""
        return _poissons(self.keys(year, purpose), means)


@inlined
def bits(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def uniform(state: np.uint64) -> float:
    """The draw in [0, 1) that belongs to this state."""
    return float(np.int64(bits(state) >> np.uint64(11))) * 2.0**-53


def _ziggurat(layers: int, tail: float, area: float) -> tuple[Floats, Floats]:
    """Equal-area layers under the normal curve (Marsaglia and Tsang 2000): edges and heights."""
    edges = [area / math.exp(-(tail**2) / 2), tail]
    while len(edges) < layers:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    widths = np.array([*edges, 0.0])
    return widths, np.exp(-(widths**2) / 2)


_TAIL = 3.6541528853610088
_EDGES, _HEIGHTS = _ziggurat(256, _TAIL, 0.00492867323399)


@inlined
def normal(state: np.uint64) -> float:
    """The standard normal draw that belongs to this state."""
    word = bits(state)
    layer, x = _point(word)
    return x if abs(x) < _EDGES[layer + 1] else _normal_at_edge(word)


@inlined
def _point(word: np.uint64) -> tuple[int, float]:
    layer = int(word & np.uint64(255))
    return layer, float(np.int64(word) >> 11) * 2.0**-52 * _EDGES[layer]


@kernel
def _normal_at_edge(word: np.uint64) -> float:
    """The ziggurat's slow path, for one draw in seventy. Extra numbers come from a side stream."""
    state = word
    while True:
        layer, x = _point(word)
        if abs(x) < _EDGES[layer + 1]:
            return x
        while layer == 0:
            beyond = -math.log1p(-uniform(state + STEP)) / _TAIL
            state += STEP + STEP
            if -2 * math.log1p(-uniform(state)) > beyond**2:
                return math.copysign(_TAIL + beyond, x)
        state += STEP
        height = _HEIGHTS[layer] + uniform(state) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-x * x / 2):
            return x
        state += STEP
        word = bits(state)


@kernel
def _keys(seed: int, replicates: Ints, year: int, purpose: int) -> Keys:
    keys = np.empty(len(replicates), np.uint64)
    for row, replicate in enumerate(replicates):
        key = np.uint64(0)
        for part in (seed, replicate, year, purpose):
            key = bits((key ^ np.uint64(part)) + STEP)
        keys[row] = key
    return keys


@kernel
def _normals(keys: Keys, count: int) -> Floats:
    draws = np.empty((len(keys), count))
    for row, state in enumerate(keys):
        for column in range(count):
            state += STEP
            draws[row, column] = normal(state)
    return draws


@kernel
def _uniforms(keys: Keys, count: int) -> Floats:
    draws = np.empty((len(keys), count))
    for row, state in enumerate(keys):
        for column in range(count):
            state += STEP
            draws[row, column] = uniform(state)
    return draws


@kernel
def _poissons(keys: Keys, means: Floats) -> Ints:
    counts = np.empty(means.shape, np.int64)
    for row, state in enumerate(keys):
        for column, mean in enumerate(means[row]):
            state += STEP
            if mean > 500:  # inversion would underflow; a Cornish-Fisher step is as good here
                z = normal(state)
                counts[row, column] = round(mean + math.sqrt(mean) * z + (z * z - 1) / 6)
                continue
            count, chance = 0, math.exp(-mean)
            left = uniform(state) - chance
            while left > 0 and chance > 0:
                count += 1
                chance *= mean / count
                left -= chance
            counts[row, column] = count
    return counts
