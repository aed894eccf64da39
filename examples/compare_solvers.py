"""Ask whether CluMP is better on your problem. The report needs the extra `plot`."""

from dwave.samplers import SteepestDescentSolver

from dwave_clump.benchmark import compare
from dwave_clump.generators import lattice

model = lattice(10, 3, seed=1)  # Put your own BinaryQuadraticModel here.

solvers = ["rclump", "sa-tuned", "tabu", SteepestDescentSolver()]
results = compare({"my problem": model}, solvers, time_limit=0.3, num_runs=3, report="report.html")

print(results)
assert [row["runs"] for row in results.summary()] == [3] * len(solvers)
