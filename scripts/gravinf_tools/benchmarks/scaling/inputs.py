"""Each rank's memory and messages when the input is large. It needs Linux and Open MPI's monitoring."""

import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...bodies import Voxels, cube_surface, write_hill, write_shape
from ...field import Array
from ...report import print_table
from ...run import Settings, discretization, gravinf, set_arguments
from .._models import seeded_terrain
from .._targets import Target
from .prem import Prem

POLL_SECONDS = 0.2


def memory(process: str) -> Array:
    """In MiB: the most that it has had resident, what is private to it now, and the input's arrays on its machine."""
    with suppress(OSError):
        status, maps = (Path(f"/proc/{process}/{name}").read_text() for name in ("status", "maps"))
        ranges = re.findall(r"^(\w+)-(\w+) r--s .*gravinf-.*\.partial", maps, re.MULTILINE)
        shared = sum(int(end, 16) - int(start, 16) for start, end in ranges) / 2**20
        if found := re.findall(r"(?:VmHWM|RssAnon):\s+(\d+)", status):
            return np.array([*(int(kibibytes) / 1024 for kibibytes in found), shared])
    return np.zeros(3)


def watched(case: Path, settings: Settings, ranks: int) -> list[object]:
    """A row of the table, from its second column on."""
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(1) as thread:
        folder, peaks = Path(name), np.zeros((ranks, 3))
        options = {"mpi_yield_when_idle": "1", "pml": "ob1,monitoring", "pml_monitoring_enable": "1"}
        options |= {"pml_monitoring_enable_output": "3", "pml_monitoring_filename": str(folder / "sent")}
        running = thread.submit(
            gravinf,
            *("solve", str(case), "-o", f"{name}/out.h5", "--compact", *set_arguments(settings)),
            ranks=ranks,
            wrapper=["sh", "-c", 'touch "$0/$OMPI_COMM_WORLD_RANK.$$.rank"; exec "$@"', name],
            environment={f"OMPI_MCA_{key}": value for key, value in options.items()},
        )
        while not running.done():
            for rank, process in (path.stem.split(".") for path in folder.glob("*.rank")):
                peaks[int(rank)] = np.maximum(peaks[int(rank)], memory(process))
            time.sleep(POLL_SECONDS)
        unknowns = int(re.findall(r"unknowns +(\d+)", running.result().stdout)[0])
        lines = (
            re.findall(r"^E\t.*\t(\d+) bytes\t(\d+) msgs", path.read_text(), re.MULTILINE)
            for path in folder.glob("sent*")
        )
        sent = np.array([np.array(each, dtype=float).sum(axis=0) for each in lines])
    resident, private, shared = peaks.T
    mebibytes = shared.max(), resident[0], np.median(resident[1:]), resident[1:].max(), private[0], private[1:].max()
    return [
        unknowns,
        *(f"{value:.0f}" for value in mebibytes),
        int(sent[:, 1].max()),
        f"{sent[:, 0].max() / 2**20:.1f}",
    ]


def tables(prem: Prem) -> list[Target]:
    folder, scale, ranks = prem.runs.scratch, prem.runs.scale, prem.many[-1]
    hexahedra, voxels, divisions = round(80 * scale ** (1 / 3)), round(256 * scale ** (1 / 3)), round(200 * scale**0.5)
    nodes = round(4096 * scale**0.5)
    cells = Voxels([np.arange(voxels + 1.0)] * 3, np.full([voxels] * 3, 2000.0))
    # Few unknowns, so that the input is most of the memory.
    box = discretization(degree=2, resolution=14)
    cases = {
        "PREM, which has no input": (prem.case, discretization(degree=1, resolution=14)),
        f"{voxels**3:,} voxels": (cells.write(folder), box),
        f"a terrain of {nodes**2:,} nodes": (seeded_terrain(nodes).write(folder), box),
        f"a shape of {12 * divisions**2:,} facets": (write_shape(folder, *cube_surface(divisions), 2000.0), box),
        f"{hexahedra**3:,} hexahedra": (
            write_hill(folder, hexahedra),
            discretization(degree=1, resolution=1, outward_degree=2),
        ),
    }
    header = ["Input", "Unknowns", "Its arrays", "First rank", "Median", "Largest other"]
    header += ["First rank, private", "Largest other, private", "Most messages sent", "Most MiB sent"]
    rows = ([name, *watched(*case, ranks)] for name, case in cases.items())
    print_table(f"Peak MiB and messages on {ranks} ranks", header, rows)
    return []
