"""Find the maximum cut of a networkx graph."""

import networkx as nx

from dwave_clump import RCluMPSampler

side = 31
graph = nx.grid_2d_graph(side, side, periodic=True)

# A coupling of +1 is satisfied when its two ends are on different sides.
best = RCluMPSampler().sample_ising({}, dict.fromkeys(graph.edges, 1), seed=1).first
cut = nx.cut_size(graph, [node for node, spin in best.sample.items() if spin > 0])

print(f"cut {cut} of {graph.number_of_edges()} edges")
# Every row and every column is an odd cycle, and so must keep one edge uncut.
assert cut == graph.number_of_edges() - 2 * side
