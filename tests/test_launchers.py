"""What shows on a terminal, and what serial commands do under mpirun."""

import contextlib
import os
import pty
import subprocess

import pytest

from conftest import TIMEOUT
from gravinf_tools.run import binary, discretization, gravinf, set_arguments

POINTS = "x,y,z\n1,2,3\n"


def on_terminal(command, folder):
    """What a command writes to a terminal as its standard error."""
    screen, device = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=device) as job:
        os.close(device)
        shown = b""
        # Reading fails once the last writer has gone.
        with contextlib.suppress(OSError):
            while part := os.read(screen, 4096):
                shown += part
        os.close(screen)
        assert job.wait(TIMEOUT) == 0, shown
    return shown.decode()


@pytest.mark.parametrize("launcher", [[], ["mpirun", "-n", "2"]], ids=["alone", "mpirun"])
def test_progress_shows_on_a_terminal_and_stays_out_of_a_log(launcher, lopsided, tmp_path):
    command = [*launcher, binary(), "solve", lopsided, *set_arguments(discretization(degree=4, resolution=4))]
    erase_line = "\x1b[2K"
    assert erase_line in on_terminal(command, tmp_path)
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=TIMEOUT).stderr
    assert "unknowns" in log
    assert "\x1b" not in log


def test_a_serial_command_under_mpirun_prints_once(small_solution, lopsided):
    for words in (["sample", small_solution, "-"], ["check", lopsided]):
        assert gravinf(*words, stdin=POINTS, ranks=3).stdout == gravinf(*words, stdin=POINTS).stdout


def test_a_script_under_mpirun_runs_its_own_task_on_each_rank(small_solution, tmp_path):
    (tmp_path / "points.csv").write_text(POINTS)
    script = 'exec "$@" > "field-$OMPI_COMM_WORLD_RANK.csv"'
    words = ["sample", small_solution, tmp_path / "points.csv"]
    subprocess.run(["mpirun", "-n", "2", "sh", "-c", script, "-", binary(), *words], cwd=tmp_path, check=True)
    assert [(tmp_path / f"field-{rank}.csv").read_text() for rank in (0, 1)] == [gravinf(*words).stdout] * 2
