"""A series in four panels: time by phase, speed-up, efficiency and iterations."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .series import PHASES, Series

IDEAL: dict[str, Any] = {"color": "grey", "linestyle": ":", "label": "ideal"}


def style(phase: str) -> dict[str, Any]:
    colour = "black" if phase == "total" else f"C{PHASES.index(phase)}"
    return {"color": colour, "marker": "o", "markersize": 4, "label": phase}


def draw(series: Series) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    figure.suptitle(series.title)
    time, speed_up, efficiency, iterations = panels = figure.subplots(2, 2).flatten()
    runs, ranks = series.runs, [run["ranks"] for run in series.runs]

    for phase in PHASES:
        least, most = ([run["seconds_over_ranks"][phase][end] for run in runs] for end in ("min", "max"))
        time.plot(ranks, most, **style(phase))
        time.fill_between(ranks, least, most, color=style(phase)["color"], alpha=0.15, linewidth=0)
    time.set(yscale="log", ylabel="time (s), shaded down to the fastest rank")
    time.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))

    speed_up.plot(ranks, [count / ranks[0] for count in ranks], **IDEAL)
    efficiency.axhline(100, **IDEAL)
    for phase in ("solve", "total"):
        speed_up.plot(ranks, [series.speed_up(run, phase) for run in runs], **style(phase))
        efficiency.plot(ranks, [100 * series.efficiency(run, phase) for run in runs], **style(phase))
    speed_up.set_yscale("log", base=2)
    speed_up.yaxis.set_major_formatter("{x:g}")
    speed_up.set_ylabel("speed-up" if series.is_strong else "speed-up in unknowns a second")
    speed_up.legend(fontsize="small")
    efficiency.set(ylabel="efficiency (%)", ylim=(0, None))
    efficiency.legend(fontsize="small", loc="lower left")

    counts = [run["iterations"] for run in runs]
    iterations.plot(ranks, counts, **style("total"))
    iterations.set(ylabel="iterations", ylim=(0, 1.2 * max(counts) + 1))
    iterations.yaxis.set_major_locator(MaxNLocator(integer=True))

    for axes in panels:
        axes.set_xscale("log", base=2)
        axes.set_xticks(ranks, labels=map(str, ranks))
        axes.set_xlabel("ranks")
        axes.grid(alpha=0.3)
    return figure
