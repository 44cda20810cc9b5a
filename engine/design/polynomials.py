"""Polynomials over a batch: arrays (loops, coefficients) in descending powers."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.results import Array


def polynomial(*coefficients: ArrayLike) -> Array:
    """From descending coefficients, each a number or an array over the batch."""
    return np.stack(np.broadcast_arrays(*(np.array(c, dtype=float, ndmin=1) for c in coefficients)), axis=-1)


def pad(p: Array, length: int) -> Array:
    """With leading zeros up to `length` coefficients."""
    padded = np.zeros((len(p), length))
    padded[:, length - p.shape[1] :] = p
    return padded


def add(p: Array, q: Array) -> Array:
    length = max(p.shape[1], q.shape[1])
    return pad(p, length) + pad(q, length)


def multiply(p: Array, q: Array) -> Array:
    product = np.zeros((max(len(p), len(q)), p.shape[1] + q.shape[1] - 1))
    for i in range(q.shape[1]):
        product[:, i : i + p.shape[1]] += p * q[:, i, None]
    return product
