"""Meshes that the real Gmsh makes and writes."""

from contextlib import contextmanager

import gmsh
import numpy as np

FORMATS = [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)]


@contextmanager
def session(**options):
    """An empty model, with options of `Mesh.`."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield
    finally:
        gmsh.finalize()


def write(path, version=4.1, binary=0):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(str(path))
    return path


def write_case(mesh, density="2000.0", more=""):
    case = mesh.with_suffix(".toml")
    case.write_text(f'[mesh]\nfile = "{mesh.name}"\ndensity = {density}\n{more}')
    return case


def boxes(*bounds, divisions=2, hexahedral=None, names=()):
    """Meshes boxes, given as (low, high), that share their faces. The first `hexahedral` get hexahedra."""
    occ, mesh = gmsh.model.occ, gmsh.model.mesh
    for low, high in bounds:
        occ.addBox(*low, *np.subtract(high, low))
    occ.removeAllDuplicates()
    occ.synchronize()
    for _, curve in gmsh.model.getEntities(1):
        mesh.setTransfiniteCurve(curve, divisions + 1)
    for volume in gmsh.model.getEntities(3)[:hexahedral]:
        for _, surface in gmsh.model.getBoundary([volume], oriented=False):
            mesh.setTransfiniteSurface(surface)
            mesh.setRecombine(2, surface)
        mesh.setTransfiniteVolume(volume[1])
    for number, name in enumerate(names, 1):
        gmsh.model.addPhysicalGroup(3, [number], number, name)
    mesh.generate(3)


def cylinder(radius, height):
    """A square and four quarters around it, of 2 × 2 × 2 hexahedra each."""
    geo = gmsh.model.geo
    centre, ways = geo.addPoint(0, 0, 0), [(1, 0), (0, 1), (-1, 0), (0, -1)]
    inner, outer = ([geo.addPoint(size * x, size * y, 0) for x, y in ways] for size in (0.55 * radius, radius))
    sides = [geo.addLine(inner[k - 1], inner[k]) for k in range(4)]
    arcs = [geo.addCircleArc(outer[k - 1], centre, outer[k]) for k in range(4)]
    spokes = [geo.addLine(inner[k], outer[k]) for k in range(4)]
    loops = [sides] + [[spokes[k - 1], arcs[k], -spokes[k], -sides[k]] for k in range(4)]
    surfaces = [geo.addPlaneSurface([geo.addCurveLoop(loop)]) for loop in loops]
    for curve in sides + arcs + spokes:
        geo.mesh.setTransfiniteCurve(curve, 3)
    for surface in surfaces:
        geo.mesh.setTransfiniteSurface(surface)
        geo.mesh.setRecombine(2, surface)
    geo.extrude([(2, surface) for surface in surfaces], 0, 0, height, [2], recombine=True)
    geo.synchronize()
    gmsh.model.mesh.generate(3)


def node_counts():
    """Of the kinds of volume element in the model."""
    return {gmsh.model.mesh.getElementProperties(kind)[3] for kind in gmsh.model.mesh.getElementTypes(3)}


def move_nodes(move):
    tags, points, _ = gmsh.model.mesh.getNodes()
    for tag, point in zip(tags, points.reshape(-1, 3), strict=True):
        gmsh.model.mesh.setNode(tag, move(point), [])
