"""Draw time-to-energy.png for spin glasses in optima.csv. Usage: picture.py SECONDS FILE..."""

import csv
import sys
from pathlib import Path

from dwave_clump.benchmark import compare, plots
from dwave_clump.io import read_model

SOLVERS = ["rclump", "clump", "sa-tuned", "sa"]
HERE = Path(__file__).parent

with (HERE / "optima.csv").open() as table:
    best = {each["name"]: float(each["best"]) for each in csv.DictReader(table)}
seconds, paths = float(sys.argv[1]), [Path(each) for each in sys.argv[2:]]
figure, (panels,) = plots.panels(len(paths))
for axes, path in zip(panels, paths, strict=True):
    name = path.name.split(".")[0]
    records = compare({name: read_model(path)}, SOLVERS, time_limit=seconds, num_runs=3).records
    runs = {solver: [each for each in records if each.solver == solver] for solver in SOLVERS}
    plots.draw_curves(axes, runs, best, plots.palette(SOLVERS), "seconds")
    axes.set_title(name)
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
figure.savefig(HERE.parent / "time-to-energy.png", dpi=110)
