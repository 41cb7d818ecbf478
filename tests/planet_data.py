"""A small planet, writers for the data that a case adds to it, and checks against Newton's integral."""

import json

import netCDF4
import numpy as np

from gravinf_tools.closed_forms import RadialBody
from gravinf_tools.field import scattered

RADIUS, CORE = 1000e3, 500e3
MANTLE_DENSITY, CORE_DENSITY = 3000.0, 7000.0
LAYERS = [(CORE, CORE_DENSITY), (RADIUS, MANTLE_DENSITY)]
# Edges of panels in longitude and latitude.
GLOBE = np.linspace(-180, 180, 7), np.linspace(-90, 90, 4)
OUTSIDE = scattered(1.6 * RADIUS, 3 * RADIUS, 40)
FILL = -999.0


def radial(layers=LAYERS):
    inners = [0.0] + [outer for outer, _ in layers[:-1]]
    rows = [
        (radius, density) for inner, (outer, density) in zip(inners, layers, strict=True) for radius in (inner, outer)
    ]
    return RadialBody.from_rows(rows)


def table(name, **keys):
    return f"[[planet.{name}]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def write_case(folder, *tables, layers=LAYERS):
    case = folder / "case.toml"
    listed = ", ".join(f"{{ radius = {radius}, density = {density} }}" for radius, density in layers)
    case.write_text(f"[planet]\nlayers = [{listed}]\n" + "".join(tables))
    return case


def write_grid(path, longitudes, latitudes, values, depths=None, units=None):
    """netCDF of `values`, [depth, latitude, longitude] or without depths. Depths are given in metres."""
    axes = {} if depths is None else {"depth": (np.divide(depths, 1e3), "km")}
    axes |= {"latitude": (latitudes, "degrees_north"), "longitude": (longitudes, "degrees_east")}
    with netCDF4.Dataset(path, "w") as file:
        for name, (nodes, unit) in axes.items():
            file.createDimension(name, len(nodes))
            axis = file.createVariable(name, "f8", name)
            axis[:], axis.units = nodes, unit
        variable = file.createVariable("value", "f8", tuple(axes), fill_value=FILL)
        variable[:] = np.broadcast_to(values, variable.shape)
        if units:
            variable.units = units
    return path.name


def write_harmonics(path, terms):
    """`terms` holds (C, S) by (l, m); the others are written as zeros."""
    every = [(degree, order) for degree in range(max(terms)[0] + 1) for order in range(degree + 1)]
    np.savetxt(path, [(*term, *terms.get(term, (0, 0))) for term in every], fmt="%d %d %.17g %.17g")
    return path.name


def linear(values, *axes):
    """The function that is linear along each of the increasing `axes`, and holds its edge values beyond them."""

    def at(*places):
        pairs = zip(np.broadcast_arrays(*places), axes, strict=True)
        hats = [np.stack([np.interp(place, axis, unit) for unit in np.eye(len(axis))], -1) for place, axis in pairs]
        letters = "ijk"[: len(axes)]
        return np.einsum(f"{letters},{','.join(f'...{letter}' for letter in letters)}", values, *hats, optimize=True)

    return at


def assert_moments(summary, cloud, body=None):
    """The summary has the moments of `cloud` and a radial `body`, to a share of the cloud's alone."""
    body, size = body or radial(), np.abs(cloud.masses).sum()
    mass, first = body.mass + cloud.masses.sum(), cloud.masses @ cloud.points
    of_body = sum(shell.moment(4, 0.0, np.inf) for shell in body.shells) / 3 * np.eye(3)
    second = of_body + (cloud.points.T * cloud.masses) @ cloud.points - np.outer(first, first) / mass
    inertia = np.trace(second) * np.eye(3) - second
    for key, expected, unit in [
        ("mass", mass, size),
        ("mass_from_flux", mass, size),
        ("centre_of_mass", first / mass, size * RADIUS / mass),
        ("inertia", inertia, size * RADIUS**2),
    ]:
        np.testing.assert_allclose(summary[key], expected, rtol=0, atol=1e-5 * unit, err_msg=key)


def assert_adds(solution, cloud, body=None):
    """The solution is a radial `body` with `cloud` added. Errors are over the cloud's field, not the planet's."""
    assert_moments(solution.summary, cloud, body)
    departure = solution.field(OUTSIDE) - (body or radial()).field(OUTSIDE)
    assert max(departure.errors(cloud.field(OUTSIDE))) < 1e-3
