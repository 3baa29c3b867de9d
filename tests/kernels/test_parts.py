from typing import NamedTuple

import numpy as np
import pytest

from spatialfish.kernels.decorators import no_alloc_inline, no_alloc_kernel
from spatialfish.kernels.references import by_reference


class Inner(NamedTuple):
    is_on: bool
    values: np.ndarray


class Outer(NamedTuple):
    factor: float
    inner: Inner


@no_alloc_inline
def scale(inner, factor):
    for at in range(len(inner.values) * inner.is_on):
        inner.values[at] *= factor


@no_alloc_kernel
def scale_twice(whole):
    outer = by_reference(whole)
    scale(outer.inner, outer.factor)
    scale(whole.inner, whole.factor)


def test_a_reference_reads_and_writes_as_its_tuple_does():
    values = np.arange(3.0)
    scale_twice(Outer(3.0, Inner(True, values)))
    scale_twice(Outer(5.0, Inner(False, values)))
    assert values.tolist() == [0, 9, 18]
    with pytest.raises(TypeError, match="Call it from a kernel"):
        scale(Inner(True, values), 2.0)
