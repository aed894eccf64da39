"""Spread reads over a Dask cluster. Needs the extra `dask`."""

from distributed import Client, LocalCluster

from dwave_clump import RCluMPSampler
from dwave_clump.generators import random_regular

if __name__ == "__main__":
    model = random_regular(1000, 4, seed=1)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        spread = RCluMPSampler().sample(model, num_reads=8, seed=1, executor=client.get_executor())

    local = RCluMPSampler().sample(model, num_reads=8, seed=1)
    print(f"{len(spread)} reads, lowest energy {spread.first.energy:.3f}")
    assert (spread.record.sample == local.record.sample).all()
