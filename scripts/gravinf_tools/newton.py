"""Newton's integral by Gauss quadrature, which stands a cloud of point masses in for a body."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .closed_forms import G
from .field import Array, Field, lengths


def gauss(edges: ArrayLike, order: int) -> tuple[Array, Array]:
    """The points and weights on the panels between the edges along the last axis."""
    ends, (nodes, weights) = np.asarray(edges, dtype=np.float64), np.polynomial.legendre.leggauss(order)
    half, shape = np.diff(ends)[..., None] / 2, (*ends.shape[:-1], -1)
    return (ends[..., :-1, None] + half * (1 + nodes)).reshape(shape), (half * weights).reshape(shape)


def cartesian(longitude: ArrayLike, latitude: ArrayLike, radius: ArrayLike = 1.0) -> Array:
    """[..., 3] from degrees."""
    east, north = np.radians(longitude), np.radians(latitude)
    parts = np.broadcast_arrays(np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north))
    return np.asarray(np.stack(parts, axis=-1) * np.asarray(radius)[..., None])


def solid_angles(longitudes: ArrayLike, latitudes: ArrayLike, order: int) -> tuple[Array, Array, Array]:
    """The longitude, latitude and steradians of the points between these edges, each [latitude, longitude]."""
    (east, width), (north, height) = gauss(longitudes, order), gauss(latitudes, order)
    longitude, latitude = np.meshgrid(east, north)
    return longitude, latitude, np.abs(np.outer(height * np.cos(np.radians(north)), width)) * np.radians(1) ** 2


@dataclass(frozen=True)
class Cloud:
    points: Array
    """[n, 3] in metres."""
    masses: Array
    """[n] in kg."""

    @classmethod
    def of(
        cls,
        longitudes: ArrayLike,
        latitudes: ArrayLike,
        radii: Callable[[Array, Array], list[ArrayLike]],
        density: Callable[[Array, Array, Array], ArrayLike],
        order: int = 8,
    ) -> "Cloud":
        """Panels end on these edges, and on `radii(longitude, latitude)`. Radii that fall give negative mass."""
        longitude, latitude, angles = solid_angles(longitudes, latitudes, order)
        radius, weights = gauss(np.stack(np.broadcast_arrays(longitude, *radii(longitude, latitude))[1:], -1), order)
        longitude, latitude = longitude[..., None], latitude[..., None]
        masses = angles[..., None] * weights * radius**2 * np.asarray(density(longitude, latitude, radius))
        return cls(cartesian(longitude, latitude, radius).reshape(-1, 3), masses.ravel())

    def __add__(self, other: "Cloud") -> "Cloud":
        return Cloud(np.vstack([self.points, other.points]), np.concatenate([self.masses, other.masses]))

    def field(self, points: Array) -> Field:
        """Right only at several of the cloud's spacings from it."""
        squares, potential, gravity = lengths(self.points) ** 2, [], []
        for point in points:
            square = squares - self.points @ (2 * point) + point @ point
            terms = G * self.masses / np.sqrt(square)
            potential.append(-terms.sum())
            terms /= square
            gravity.append(terms @ self.points - terms.sum() * point)
        return Field(np.array(potential), np.array(gravity))
