"""Markdown for benchmarks."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .run import gravinf


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as it comes, so that a long benchmark shows its progress."""
    print(f"### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:,}' if isinstance(cell, int) else str(cell) for cell in row)} |", flush=True)
    print()


def machine() -> str:
    """One line on the program and the hardware."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "", re.MULTILINE)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    version = gravinf("--version").stdout.splitlines()[0]
    return f"{version} on {model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB."
