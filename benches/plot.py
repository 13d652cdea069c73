"""Draws docs/performance.svg from the last run of the benchmarks: python -m benches.plot"""

import json
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from fastrap._report.figures import ACCENT, MAIN

ROOT = Path(__file__).parents[1]
LAST_RUN = ROOT / ".benchmarks" / "timings.json"
SIZES = (100, 1000, 10_000)
PEER_COLOURS = {"stock pymoo": ACCENT, "pygmo": "#8d6a9f", "pymoors": "#c98a1b"}
TIMES = {10: "10 ns", 100: "100 ns", 1e3: "1 µs", 1e4: "10 µs", 1e5: "100 µs", 1e6: "1 ms"}


def draw(ax, timings, algorithm, function):
    groups = [timings[f"{algorithm} at population {size:,}, per offspring"] for size in SIZES]
    lines = [(name, name, colour, "-") for name, colour in PEER_COLOURS.items()] + [
        (f"{function}, {threads}", f"fastrap, {threads}", MAIN, style)
        for threads, style in (("1 thread", "-"), ("all threads", ":"))
    ]
    for name, label, colour, style in lines:
        times = [1e9 * group[name] for group in groups]
        ax.loglog(SIZES, times, style, marker="o", color=colour, label=label)
    ax.set(title=algorithm, xlabel="population")
    ax.set_xticks(SIZES, [f"{size:,}" for size in SIZES])
    ax.set_yticks(list(TIMES), TIMES.values())
    ax.minorticks_off()
    ax.grid(alpha=0.3)


def main():
    timings = json.loads(LAST_RUN.read_text())
    figure = Figure((8.5, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    draw(left, timings, "GA", "fastrap.solve")
    draw(right, timings, "NSGA-II", "fastrap.front")
    left.set_ylabel("time for an offspring")
    figure.legend(*left.get_legend_handles_labels(), loc="outside right center", frameon=False)
    # Text stays text, and the same timings give the same file.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "fastrap"}):
        figure.savefig(ROOT / "docs" / "performance.svg", metadata={"Date": None})
    return figure


if __name__ == "__main__":
    main()
