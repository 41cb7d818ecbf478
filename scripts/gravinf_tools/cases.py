"""Cases paired with their closed forms."""

from pathlib import Path

from .closed_forms import PREM, SPHERE, Body, Grounded, HarmonicBall
from .run import JOBS

PAPER: dict[str, Body] = {
    "sphere-zero-1000": Grounded(SPHERE, 1000.0),
    "sphere-zero-2000": Grounded(SPHERE, 2000.0),
    "sphere-zero-4000": Grounded(SPHERE, 4000.0),
    "sphere-exact": SPHERE,
    "sphere-infinite-1000": SPHERE,
    "sphere-infinite-4000": SPHERE,
    "prem": PREM,
}
"""The paper's jobs, each with the exact solution of the problem that it poses."""


def job(name: str) -> Path:
    return JOBS / f"{name}.toml"


def write_ball(folder: Path, ball: HarmonicBall) -> Path:
    case = folder / "ball.toml"
    case.write_text(f'[planet]\nlayers = [{{ radius = {ball.radius}, density = "{ball.formula()}" }}]\n')
    return case


def write_prem(folder: Path) -> Path:
    """PREM with every other key at its default, so with no transition layer."""
    case = folder / "prem.toml"
    case.write_text('[planet]\nmodel = "prem"\n')
    return case
