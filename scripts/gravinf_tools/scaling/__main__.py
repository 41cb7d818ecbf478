"""Runs a scaling series with mpirun or Slurm, and reports it as a Markdown table and FOLDER/scaling.png."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from ..run import JOBS
from .plot import draw
from .series import Series, SeriesError

SLURM = JOBS / "slurm"


def count(text: str) -> int:
    """Also as 1e6."""
    if not 1 <= float(text) < float("inf") or not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="scripts/scaling", description=__doc__)
    commands = main.add_subparsers(dest="command", required=True)
    for name, summary in {"strong": "one mesh on more and more ranks", "weak": "the mesh grows with the ranks"}.items():
        command = commands.add_parser(name, help=summary, epilog="Words after -- go to gravinf solve.")
        command.add_argument("case", type=Path)
        command.add_argument("folder", type=Path, help="for the summaries and the plot")
        command.add_argument("--ranks", type=count, nargs="+", required=True)
        command.add_argument("--slurm", action="store_true", help="submit one job and wait for it, in place of mpirun")
        if name == "weak":
            command.add_argument("--unknowns", type=count, required=True, help="on each rank")
    commands.add_parser("report", help="a series that has run").add_argument("folder", type=Path)
    return main


def launch(arguments: argparse.Namespace, options: list[str]) -> None:
    size = [arguments.unknowns] if arguments.command == "weak" else []
    words = [arguments.case, arguments.folder, ",".join(map(str, arguments.ranks)), *size, *options]
    log = arguments.folder / "slurm.log"
    if arguments.slurm:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        submit = ["bash", "-c", 'source "$0" && exec sbatch --wait "$@"', SLURM / "site.sh"]
        command = [
            *submit,
            f"--ntasks={max(arguments.ranks)}",
            f"--output={log}",
            SLURM / f"{arguments.command}.sbatch",
        ]
        environment = dict(os.environ)
    else:
        command, environment = [SLURM / "series", arguments.command], {"GRAVINF_LAUNCHER": "mpirun", **os.environ}
    if status := subprocess.run([*map(str, [*command, *words])], env=environment, stdout=sys.stderr).returncode:
        if arguments.slurm and log.exists():
            print(log.read_text(), end="", file=sys.stderr)
        sys.exit(status)


def main() -> None:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    arguments = parser().parse_args(words[:split])
    if arguments.command != "report":
        launch(arguments, words[split + 1 :])
    try:
        series = Series.read(arguments.folder)
    except SeriesError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    series.print_tables()
    picture = arguments.folder / "scaling.png"
    draw(series).savefig(picture, dpi=130)
    print(f"wrote {picture}", file=sys.stderr)


if __name__ == "__main__":
    main()
