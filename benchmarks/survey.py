"""`survey.py cpu|methods|gpu [SEED]`: the spread of speeds over fills and tables drawn at random.

`cpu` and `gpu` compare kwise with its peers and limits. `methods` compares the method that the
CPU's cost model chooses with the fastest one.
"""

import math
import os
import random
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from common import BIN, ROOT, median_and_range, output, print_table

KINDS = {"fill": "fills", "numbered": "numbered seeds", "given": "given seeds"}
CPU_SHAPES = 900
GPU_SHAPES = 360
# A method wins clearly if the next fastest takes more than this many times as long.
CLEAR_LEAD = 1.1
Figures = dict[str, list[list[float]]]


def run(command: Sequence[object]) -> tuple[str, Figures]:
    """Where the shapes ran, and for each kind a column for each figure."""
    place, *lines = output(command).splitlines()
    rows: Figures = {kind: [] for kind in KINDS}
    for line in lines:
        name, _, *figures = line.split("\t")
        rows[name.split()[0]].append([float(figure) for figure in figures])
    return place, {kind: [list(c) for c in zip(*own, strict=True)] for kind, own in rows.items()}


def spread(values: Sequence[float]) -> list[str]:
    tenths = statistics.quantiles(values, n=10)
    figures = (min(values), tenths[0], tenths[4], tenths[8], max(values))
    return [f"{figure:.2g}" if figure < 10 else f"{figure:.0f}" for figure in figures]


def print_spreads(title: str, figures: Figures, columns: dict[str, int]) -> None:
    rows = [
        [label, measure, *spread(figures[kind][column])]
        for measure, column in columns.items()
        for kind, label in KINDS.items()
    ]
    print_table([title, "", "least", "10%", "median", "90%", "most"], rows)


def draw(name: str, title: str, dots: dict[str, list[float]], marks: dict[str, float]) -> None:
    """A dot for each shape on a logarithmic axis, with a bar at each median and peer."""
    every = [value for values in dots.values() for value in values] + list(marks.values())
    low, high = math.floor(math.log2(min(every))), math.ceil(math.log2(max(every)))

    def x_of(value: float) -> int:
        return round(130 + 490 * (math.log2(value) - low) / (high - low))

    def line(x: int, top: int, bottom: int, style: str) -> str:
        return f'<path d="M{x} {top}V{bottom}" {style}/>'

    def text(x: int, y: int, words: str, anchor: str = "middle") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'

    parts = ['<rect width="640" height="225" fill="white"/>', text(10, 20, title, "start")]
    for power in range(low, high + 1):
        x = x_of(2**power)
        parts += [line(x, 50, 200, 'stroke="#ddd"'), text(x, 216, f"{2**power:g}")]
    for label, value in marks.items():
        x = x_of(value)
        parts += [line(x, 50, 200, 'stroke="#c33" stroke-dasharray="4"'), text(x, 44, label)]
    jitter = random.Random(0)
    for row, (kind, values) in enumerate(dots.items()):
        y = 75 + 50 * row
        path = "".join(f"M{x_of(value)} {y + jitter.randint(-16, 16)}h0" for value in values)
        parts += [
            text(120, y + 5, KINDS[kind], "end"),
            f'<path d="{path}" stroke="#2a6fb0" stroke-width="4" stroke-linecap="round"/>',
            line(x_of(statistics.median(values)), y - 21, y + 21, 'stroke="#000" stroke-width="3"'),
        ]
    head = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="225" '
        'font-family="sans-serif" font-size="13">'
    )
    (ROOT / "docs" / name).write_text("\n".join([head, *parts, "</svg>\n"]))


def on_cpu(seed: int) -> None:
    target, figures = run([BIN / "kwise_survey", seed, CPU_SHAPES])
    print_spreads(f"on {target}, seed {seed}", figures, {"times Philox": 1, "times AES": 0})
    if "KWISE_BENCHMARK_AVX2" not in os.environ:
        leads = [b / a for own in figures.values() for a, b in zip(*own, strict=True)]
        draw(
            "survey.svg",
            f"Speed over Philox4x64-10, for 4 KB to 1 MB in cache, on one {target} thread",
            {kind: own[1] for kind, own in figures.items()},
            {"Philox": 1, "AES counter": statistics.median(leads)},
        )


@dataclass
class Race:
    """The time of each method that made one shape, and the method that the cost model chose."""

    shape: str
    chosen: str
    seconds: dict[str, float]

    @classmethod
    def parse(cls, line: str) -> "Race":
        shape, chosen, *fields = line.split("\t")
        pairs = (field.split("=") for field in fields)
        return cls(shape, chosen, {method: float(time) for method, time in pairs})

    def kind(self) -> str:
        return self.shape.split()[0]

    def ranking(self) -> list[str]:
        return sorted(self.seconds, key=self.seconds.__getitem__)

    def loss(self) -> float:
        """The chosen method's time over that of the fastest."""
        return self.seconds[self.chosen] / min(self.seconds.values())

    def lead(self) -> float:
        """The second fastest method's time over that of the fastest."""
        fastest, second, *_ = sorted(self.seconds.values())
        return second / fastest


def print_losses(title: str, races: Sequence[Race]) -> None:
    rows = []
    for kind, label in KINDS.items():
        losses = [race.loss() for race in races if race.kind() == kind]
        cuts = statistics.quantiles(losses, n=100, method="inclusive")
        figures = (cuts[49], cuts[89], cuts[98], max(losses))
        within = sum(loss <= CLEAR_LEAD for loss in losses) / len(losses)
        rows.append([label, f"{within:.0%}", *(f"{figure:.2f}" for figure in figures)])
    print_table([title, "within a tenth", "median", "90%", "99%", "most"], rows)


def print_wins(races: Sequence[Race]) -> None:
    rows = []
    for method in sorted({method for race in races for method in race.seconds}):
        chosen = sum(race.chosen == method for race in races)
        wins = [race for race in races if race.ranking()[0] == method and race.lead() > CLEAR_LEAD]
        best = max(wins, key=Race.lead, default=None)
        largest = [f"{best.lead():.1f}", f"`{best.shape}`"] if best else ["", ""]
        rows.append([method, chosen, len(wins), *largest])
    print_table(["method", "chosen", "clear wins", "largest lead", "on the shape"], rows)


def compare_methods(seed: int) -> None:
    target, *lines = output([BIN / "kwise_survey", seed, CPU_SHAPES, "methods"]).splitlines()
    races = [Race.parse(line) for line in lines]
    drawn = [race for race in races if race.kind() in KINDS]
    print_losses(f"chosen over fastest, on {target}, seed {seed}", drawn)
    print_wins(drawn)
    rows = [
        [f"`{race.shape}`", race.chosen, *race.ranking()[:2], f"{race.lead():.1f}"]
        for race in races
        if race.kind() not in KINDS
    ]
    print_table(["outside the survey", "chosen", "fastest", "second", "lead"], rows)


def on_gpu(seed: int) -> None:
    """One table, of the shapes drawn at random and then of the single calls."""
    on_device = ROOT / "tests" / "on-device"
    place, figures = run([on_device, BIN / "gpu_survey", seed, GPU_SHAPES])
    is_modelled = place == "simulator"

    rows: list[list[object]] = []
    for kind, label in KINDS.items():
        times, ratios, *counted = figures[kind]
        highest_tenth = f"{statistics.quantiles(ratios, n=10)[8]:.3g}"
        steps = f"{statistics.median(counted[0]):g}" if is_modelled else ""
        spreads = [median_and_range(times), median_and_range(ratios)]
        rows.append([label, "4 to 64", *spreads, highest_tenth, steps])
    for line in output([on_device, BIN / "gpu_benchmarks"]).splitlines():
        name, size, time, ratio, steps = line.split("\t")
        figures_of_call = [f"{int(size) / 2**20:.0f}", f"{float(time):.0f}", f"{float(ratio):.3g}"]
        rows.append([name, *figures_of_call, "", steps if is_modelled else ""])

    how = "modelled for an H100, and not measured" if is_modelled else f"measured on {place}"
    print(f"\nThese times are {how}. The seed is {seed}.")
    print_table(["work", "MB", "µs", "over the limit", "90th percentile", "steps"], rows)
    if is_modelled:
        medians = [f"{statistics.median(figures[kind][3]):.3g} for {KINDS[kind]}" for kind in KINDS]
        print(f"\nIf a step cost nothing, the median ratios would be {', '.join(medians)}.")


if __name__ == "__main__":
    chosen = int(sys.argv[2]) if len(sys.argv) > 2 else random.randrange(10**6)
    {"cpu": on_cpu, "methods": compare_methods, "gpu": on_gpu}[sys.argv[1]](chosen)
