"""The summaries of one case on several numbers of ranks."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..report import print_table

Summary = dict[str, Any]

PHASES = ("read", "mesh", "partition", "assemble", "setup", "solve", "write", "total")
KEYS = {"ranks", "unknowns", "iterations", "converged", "seconds", "seconds_over_ranks", "halo_nodes", "neighbours"}


class SeriesError(ValueError):
    """A folder does not hold a series."""


def read_summary(path: Path) -> Summary:
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError) as cause:
        raise SeriesError(f"{path}: cannot be read as JSON: {cause}") from cause
    if not isinstance(summary, dict) or not summary.keys() >= KEYS:
        raise SeriesError(f"{path}: is not a summary from gravinf solve")
    if not summary["converged"]:
        raise SeriesError(f"{path}: this run did not converge, so its times mean nothing")
    return summary


@dataclass(frozen=True)
class Series:
    runs: list[Summary]
    """By rising ranks. The first is the base of speed-up and efficiency."""

    @classmethod
    def read(cls, folder: Path) -> "Series":
        """Of several runs on one number of ranks, the fastest counts."""
        runs = sorted(map(read_summary, folder.glob("*.json")), key=lambda run: -run["seconds"]["total"])
        if not runs:
            raise SeriesError(f"{folder}: holds no summary (*.json)")
        fastest = {run["ranks"]: run for run in runs}
        return cls([fastest[ranks] for ranks in sorted(fastest)])

    @property
    def is_strong(self) -> bool:
        return len({run["unknowns"] for run in self.runs}) == 1

    @property
    def title(self) -> str:
        first = self.runs[0]
        if self.is_strong:
            return f"Strong scaling, {first['unknowns']:,} unknowns of degree {first['degree']}"
        mean = sum(run["unknowns"] / run["ranks"] for run in self.runs) / len(self.runs)
        return f"Weak scaling, about {float(f'{mean:.2g}'):,.0f} unknowns a rank of degree {first['degree']}"

    def speed_up(self, run: Summary, phase: str = "total") -> float:
        """In unknowns a second, since a weak series cannot keep its unknowns a rank exactly."""
        base = self.runs[0]
        return float(run["unknowns"] / base["unknowns"] * base["seconds"][phase] / run["seconds"][phase])

    def efficiency(self, run: Summary, phase: str = "total") -> float:
        return float(self.speed_up(run, phase) * self.runs[0]["ranks"] / run["ranks"])

    def print_tables(self) -> None:
        header = ["Ranks", "Unknowns", "Iterations", *(f"{phase} (s)" for phase in PHASES), "Speed-up", "Efficiency"]
        print_table(self.title, header, map(self._times, self.runs))
        header = ["Ranks", "Load balance", "Solve, least to most (s)", "Most halo nodes", "Most neighbours", "Peak MiB"]
        print_table("Over the ranks", header, map(spreads, self.runs))

    def _times(self, run: Summary) -> list[object]:
        seconds = (f"{run['seconds'][phase]:.2f}" for phase in PHASES)
        gains = (f"{self.speed_up(run):.2f}", f"{self.efficiency(run):.0%}")
        return [run["ranks"], run["unknowns"], run["iterations"], *seconds, *gains]


def spreads(run: Summary) -> list[object]:
    solve = "{min:.2f} to {max:.2f}".format(**run["seconds_over_ranks"]["solve"])
    most = (int(run[key]["max"]) for key in ("halo_nodes", "neighbours"))
    return [run["ranks"], f"{run['load_balance']:.3f}", solve, *most, run["peak_memory_bytes"] // 2**20]
