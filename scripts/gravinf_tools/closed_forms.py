"""Bodies whose fields are known exactly. They share no code with the solver. SI units; ∇²Φ = 4πGρ and g = −∇Φ."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.polynomial import Polynomial

from .field import Array, Field, lengths

G = 6.67430e-11


class Body(Protocol):
    @property
    def radius(self) -> float: ...

    def field(self, points: Array) -> Field: ...


@dataclass(frozen=True)
class Shell:
    inner: float
    outer: float
    density: Polynomial
    """Of the radius in metres."""

    def moment(self, power: int, start: Array | float, end: Array | float) -> Array:
        """4π ∫ ρ r^power dr, over the part of the shell from `start` to `end`."""
        primitive = (self.density * Polynomial.basis(power)).integ()
        lower, upper = (primitive(np.clip(limit, self.inner, self.outer)) for limit in (start, end))
        return np.asarray(4 * np.pi * (upper - lower), dtype=np.float64)


@dataclass(frozen=True)
class RadialBody:
    """Concentric shells, each with a polynomial density."""

    shells: Sequence[Shell]

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[float, float]]) -> "RadialBody":
        """Linear between (radius, density) rows that start at the centre. A repeated radius is a jump."""
        slopes = ((r0, r1, rho0, (rho1 - rho0) / (r1 - r0)) for (r0, rho0), (r1, rho1) in pairwise(rows) if r1 > r0)
        return cls([Shell(r0, r1, Polynomial([rho0 - slope * r0, slope])) for r0, r1, rho0, slope in slopes])

    @property
    def radius(self) -> float:
        return self.shells[-1].outer

    @property
    def mass(self) -> float:
        return sum(float(shell.moment(2, 0.0, np.inf)) for shell in self.shells)

    def density(self, radii: Array) -> Array:
        """On a jump, the inner side's."""
        return np.select([radii <= shell.outer for shell in self.shells], [s.density(radii) for s in self.shells])

    def field(self, points: Array) -> Field:
        radii = lengths(points)
        mass_below = np.sum([shell.moment(2, 0.0, radii) for shell in self.shells], axis=0)
        from_above = np.sum([shell.moment(1, radii, np.inf) for shell in self.shells], axis=0)
        inverse = 1 / np.where(radii > 0, radii, np.inf)
        return Field(-G * (mass_below * inverse + from_above), -G * (mass_below * inverse**3)[:, None] * points)


@dataclass(frozen=True)
class Grounded:
    """A radial body with Φ held at zero on a sphere around it. Valid within that sphere."""

    body: RadialBody
    radius: float

    def field(self, points: Array) -> Field:
        free = self.body.field(points)
        return Field(free.potential + G * self.body.mass / self.radius, free.gravity)


@dataclass(frozen=True)
class HarmonicBall:
    """A ball whose density is a harmonic polynomial in x, y and z over its radius."""

    radius: float
    terms: Mapping[tuple[int, int, int], float]
    """The density, in kg/m³, of each product of powers. The terms of each degree must add up to a harmonic."""

    @property
    def mass(self) -> float:
        return 4 / 3 * np.pi * self.radius**3 * self.terms.get((0, 0, 0), 0.0)

    def formula(self) -> str:
        """The density as a case file writes it."""
        terms = self.terms.items()
        return " + ".join(f"({c}) * x^{i} * y^{j} * z^{k} / {self.radius}^{i + j + k}" for (i, j, k), c in terms)

    def density(self, points: Array) -> Array:
        terms = [c * np.prod((points / self.radius) ** powers, axis=1) for powers, c in self.terms.items()]
        return np.asarray(np.sum(terms, axis=0))

    def field(self, points: Array) -> Field:
        # A solid harmonic H of degree n gives Φ = H f(s), with s = r², in units of the radius.
        scaled = points / self.radius
        s = np.sum(scaled**2, axis=1)
        outside = np.maximum(s, 1.0)
        potential, gradient = np.zeros(len(points)), np.zeros_like(points)
        for powers, coefficient in self.terms.items():
            n = sum(powers)
            decay = -(outside ** -(n + 0.5)) / ((2 * n + 1) * (2 * n + 3))
            f = np.where(s < 1, s / (4 * n + 6) - 1 / (4 * n + 2), decay)
            df = np.where(s < 1, 1 / (4 * n + 6), -(n + 0.5) * decay / outside)
            term = coefficient * np.prod(scaled**powers, axis=1)
            lowered = np.maximum(np.array(powers) - np.eye(3), 0)
            term_gradient = coefficient * np.array(powers) * np.prod(scaled[:, None, :] ** lowered, axis=2)
            potential += term * f
            gradient += term_gradient * f[:, None] + (2 * term * df)[:, None] * scaled
        return Field(4 * np.pi * G * self.radius**2 * potential, -4 * np.pi * G * self.radius * gradient)


@dataclass(frozen=True)
class Spheroid:
    """Uniform and oblate."""

    axes: Array
    density: float

    def field(self, points: Array) -> Field:
        (a, _, c), across, up = self.axes, lengths(points[:, :2]) ** 2, points[:, 2] ** 2
        focus, excess = np.sqrt(a * a - c * c), across + up - (a * a - c * c)
        # The polar axis of the confocal spheroid through each point; inside, the body's own.
        polar = np.maximum(np.sqrt((excess + np.sqrt(excess**2 + 4 * focus**2 * up)) / 2), c)
        angle, factor = np.arctan(focus / polar), 2 * np.pi * G * self.density * a * a * c / focus**3
        level, steep = angle - focus * polar / (polar**2 + focus**2), 2 * (focus / polar - angle)
        potential = -factor * (focus**2 * angle - (level * across + steep * up) / 2)
        return Field(potential, -factor * np.column_stack([level, level, steep]) * points)


@dataclass(frozen=True)
class Blob:
    """A density that falls off as exp(−(distance / width)²)."""

    centre: tuple[float, float, float]
    width: float
    peak: float

    def formula(self) -> str:
        square = " + ".join(f"({axis} - ({place}))^2" for axis, place in zip("xyz", self.centre, strict=True))
        return f"{self.peak} * exp(-({square}) / {self.width}^2)"

    def field(self, points: Array) -> Field:
        offsets = (points - np.array(self.centre)) / self.width
        s, scale = lengths(offsets), G * self.peak * np.pi**1.5 * self.width
        erf = np.array([math.erf(value) for value in s])
        within = erf - 2 / np.sqrt(np.pi) * s * np.exp(-s * s)
        return Field(-scale * self.width * erf / s, -scale * (within / s**3)[:, None] * offsets)


def _prem() -> RadialBody:
    """Dziewonski and Anderson (1981): outer radii in km, and densities in g/cm³ as polynomials in r / 6371 km."""
    regions = {
        1221.5: [13.0885, 0.0, -8.8381],
        3480.0: [12.5815, -1.2638, -3.6426, -5.5281],
        5701.0: [7.9565, -6.4761, 5.5283, -3.0807],
        5771.0: [5.3197, -1.4836],
        5971.0: [11.2494, -8.0298],
        6151.0: [7.1089, -3.8045],
        6346.6: [2.6910, 0.6924],
        6356.0: [2.900],
        6368.0: [2.600],
        6371.0: [1.020],
    }
    densities = (Polynomial([1e3 * c / 6371e3**power for power, c in enumerate(row)]) for row in regions.values())
    bounds = pairwise([0.0, *regions])
    return RadialBody([Shell(1e3 * r0, 1e3 * r1, rho) for (r0, r1), rho in zip(bounds, densities, strict=True)])


PREM = _prem()

SPHERE = RadialBody.from_rows([(0.0, 1.92), (1000.0, 1.92)])
"""The paper's uniform sphere."""

LOPSIDED = HarmonicBall(
    1000.0,
    {
        (0, 0, 0): 3000.0,
        (1, 0, 0): 700.0,
        (0, 1, 0): -400.0,
        (0, 0, 1): 250.0,
        (2, 0, 0): 900.0,
        (0, 2, 0): -900.0,
        (0, 1, 1): 1300.0,
        (1, 1, 1): 5000.0,
    },
)
"""Harmonics of degree 0 to 3, which no rotation or mirror maps onto themselves."""
