"""A field at points, its error against another, and points to compare at."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MGAL = 1e-5
"""In m/s²."""


class Errors(NamedTuple):
    potential: float
    gravity: float


@dataclass(frozen=True)
class Field:
    potential: Array
    """[n], in J/kg; negative near a mass."""
    gravity: Array
    """[n, 3], in m/s²; it points at the mass."""

    def __sub__(self, other: "Field") -> "Field":
        return Field(self.potential - other.potential, self.gravity - other.gravity)

    def largest(self) -> Errors:
        return Errors(float(np.abs(self.potential).max()), float(lengths(self.gravity).max()))

    def errors(self, reference: "Field") -> Errors:
        """The largest differences from `reference`, each over its largest value."""
        difference, scale = (self - reference).largest(), reference.largest()
        return Errors(difference.potential / scale.potential, difference.gravity / scale.gravity)

    def rms_errors(self, reference: "Field") -> Errors:
        """Root-mean-square differences over root-mean-square values: steadier than the largest, for rates."""
        difference, norm = self - reference, np.linalg.norm
        return Errors(
            float(norm(difference.potential) / norm(reference.potential)),
            float(norm(difference.gravity) / norm(reference.gravity)),
        )


def lengths(vectors: Array) -> Array:
    result: Array = np.linalg.norm(vectors, axis=-1)
    return result


def scattered(inner: float, outer: float, count: int = 2000) -> Array:
    """[count, 3] seeded points in random directions, evenly spaced in radius strictly between the two radii."""
    directions = np.random.default_rng(1).normal(size=(count, 3))
    radii = inner + (outer - inner) * (np.arange(count) + 0.5) / count
    points: Array = directions * (radii / lengths(directions))[:, None]
    return points
