"""Crusts in CRUST1.0's format."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .field import Array

LONGITUDES = np.arange(-179.5, 180.0)
LATITUDES = np.arange(89.5, -90.0, -1.0)
"""Of the cells' centres, in the files' order."""


@dataclass(frozen=True)
class Crust:
    tops: Array
    """[latitude, longitude, 9] in whole metres above the surface. The last is the Moho."""
    densities: Array
    """[latitude, longitude, 9] in whole kg/m³. The last is the mantle's."""

    def write(self, folder: Path) -> str:
        """Writes both files, and returns the table of a case in that folder."""
        for name, values in (("crust.bnds", self.tops), ("crust.rho", self.densities)):
            np.savetxt(folder / name, values.reshape(-1, 9) / 1e3, fmt="%.3f")
        return '[planet.crust]\nbounds = "crust.bnds"\ndensity = "crust.rho"\n'


def seeded_crust() -> Crust:
    """Oceans, ice caps, basins and mountains with roots, rough down to single cells. The mantle has no density."""
    generator, shape = np.random.default_rng(5), (len(LATITUDES), len(LONGITUDES))
    degree = np.hypot(360 * np.fft.fftfreq(shape[0])[:, None], 360 * np.fft.rfftfreq(shape[1]))

    def rough() -> Array:
        """Of unit variance. Its power a degree falls as the degree squared, as that of Earth's topography does."""
        values = np.fft.irfft2(np.fft.rfft2(generator.normal(size=shape)) * np.maximum(degree, 3) ** -1.5, shape)
        return np.asarray((values - values.mean()) / values.std())

    ground = np.clip(2500 * rough() - 1500, -8000, 5500)
    ice = np.where((ground > 0) & (np.abs(LATITUDES) > 65)[:, None], np.clip(1500 + 800 * rough(), 0, ground), 0)
    sediments = [np.maximum(mean + 700 * rough(), 0) for mean in (700, 0, -500)]
    crystalline = np.clip(32e3 + 5 * ground + 3e3 * rough(), 6e3, 65e3)
    thicknesses = [np.maximum(-ground, 0), ice, *sediments, *[crystalline / 3] * 3]
    tops = np.maximum(ground, 0) - np.cumsum([np.zeros(shape), *thicknesses], axis=0)
    rocks = [mean + 50 * rough() for mean in (2000, 2300, 2500, 2700, 2850, 3000)]
    densities = [np.full(shape, 1020), np.full(shape, 920), *rocks, np.zeros(shape)]
    return Crust(np.moveaxis(tops, 0, -1).round(), np.stack(densities, axis=-1).round())
