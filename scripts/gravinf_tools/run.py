"""Runs the gravinf binary as a user does. scripts/environment.sh chooses the binary and sets Open MPI's options."""

import io
import json
import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .field import Array, Field

ROOT = Path(__file__).resolve().parents[2]
JOBS = ROOT / "jobs"

Word = str | Path | int | float
Settings = Mapping[str, Word]
"""Keys of the case to override, as for `--set`."""


class GravinfError(RuntimeError):
    """A run that had to succeed did not."""

    def __init__(self, run: subprocess.CompletedProcess[str]) -> None:
        super().__init__(f"{shlex.join(run.args)} ended with status {run.returncode}:\n{run.stderr}")


def binary() -> Path:
    return Path(os.environ.get("GRAVINF", ROOT / "target/release/gravinf"))


def gravinf(
    *words: Word,
    ranks: int = 1,
    wrapper: Sequence[str] = (),
    stdin: str = "",
    environment: Mapping[str, str] | None = None,
    timeout: float | None = None,
    check: bool = True,
) -> subprocess.CompletedProcess[str]:
    """Runs one command, under mpirun if it has several ranks. With `check`, a failure raises.

    `wrapper` is a command that starts each rank, such as prlimit.
    """
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, *wrapper, str(binary()), *map(str, words)]
    pipe = subprocess.PIPE
    variables = {**os.environ, **(environment or {})}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, env=variables) as process:
        try:
            stdout, stderr = process.communicate(stdin, timeout)
        except BaseException:
            # mpirun passes SIGTERM on. SIGKILL, which subprocess.run sends, would leave its ranks spinning.
            process.terminate()
            raise
    run = subprocess.CompletedProcess(command, process.returncode, stdout, stderr)
    if check and run.returncode != 0:
        raise GravinfError(run)
    return run


def set_arguments(settings: Settings) -> list[str]:
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def discretization(**sizes: int) -> dict[str, Word]:
    """The settings for keys of `[discretization]`."""
    return {f"discretization.{key}": value for key, value in sizes.items()}


@dataclass(frozen=True)
class Solution:
    """A finished solve: its file, its summary, and what it printed."""

    path: Path
    summary: dict[str, Any]
    stdout: str
    stderr: str

    def seconds(self, *phases: str) -> float:
        return float(sum(self.summary["seconds"][phase] for phase in phases))

    def field(self, points: Array) -> Field:
        """The field at `points`, [n, 3] in metres, from `gravinf sample`."""
        table = io.StringIO()
        np.savetxt(table, points, fmt="%.17g", delimiter=",", header="x,y,z", comments="")
        text = gravinf("sample", self.path, "-", stdin=table.getvalue()).stdout
        columns = np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)
        return Field(columns["potential"], np.column_stack([columns[name] for name in ("gx", "gy", "gz")]))


def solve(
    case: Path,
    output: Path,
    settings: Settings | None = None,
    *,
    ranks: int = 1,
    options: Sequence[Word] = (),
    environment: Mapping[str, str] | None = None,
    timeout: float | None = None,
) -> Solution:
    """Solves `case` into `output`, with the summary beside it. `options` are further arguments, such as PETSc's."""
    summary = output.with_suffix(".json")
    words = ["-o", str(output), "--summary", str(summary), *set_arguments(settings or {})]
    run = gravinf("solve", case, *words, *options, ranks=ranks, environment=environment, timeout=timeout)
    return Solution(output, json.loads(summary.read_text()), run.stdout, run.stderr)
