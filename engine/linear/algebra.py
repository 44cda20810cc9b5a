"""Polynomial kernels. Throughout this package a polynomial is a row of *ascending* coefficients."""

import numpy as np
from numpy.typing import NDArray

from ..core.kernels import kernel
from ..core.results import Array
from ..design.polynomials import multiply

Complex = NDArray[np.complex128]


@kernel
def degree(p: Array) -> int:
    n = len(p) - 1
    while n > 0 and p[n] == 0:
        n -= 1
    return n


@kernel
def value_at(p: Array, x: complex) -> complex:
    total = 0j
    for k in range(len(p) - 1, -1, -1):
        total = total * x + p[k]
    return total


@kernel
def on_axis(p: Array, y: float) -> complex:
    """p(jy)."""
    real = imag = 0.0
    for k in range(len(p) - 1, -1, -1):
        real, imag = p[k] - imag * y, real * y
    return complex(real, imag)


@kernel
def power(x: complex) -> float:
    """|x|²."""
    return x.real * x.real + x.imag * x.imag


def substitute(p: Array, top: Array, bottom: Array) -> Array:
    """bottom(x)^n · p(top(x)/bottom(x)) for rows of n + 1 coefficients; `top` and `bottom` are of first degree."""
    result, weight = p[:, -1:], np.ones((len(p), 1))
    for k in range(p.shape[1] - 2, -1, -1):
        weight = multiply(weight, bottom)
        result = multiply(result, top) + p[:, k, None] * weight
    return result
