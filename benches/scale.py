"""Lists an answer into Parquet on Dask workers of one thread and 1.5 GB each, and prints the times as Markdown.

pip install '.[dask]'
python3 benches/scale.py go.csv.gz 'S -> subClassOf S? ^subClassOf'

A time is the best of three, from the index file to the last Parquet file. It leaves out starting the workers.
"""

import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

import kronpath
import kronpath.dask
import pyarrow.dataset
from distributed import Client, LocalCluster

RUNS = 3
WORKERS = [1, 2]
MEMORY = "1.5GB"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def timed(index: Path, grammar: str, workers: int) -> tuple[float, float, int, float]:
    """The seconds of the client's part and of all, the rows that were written, and the highest peak of a worker."""
    out = index.with_name("out")
    # The engine would otherwise use every core, and one worker would be more than one thread.
    environment = {"RAYON_NUM_THREADS": "1"}
    options = {"threads_per_worker": 1, "memory_limit": MEMORY, "dashboard_address": None, "env": environment}
    with LocalCluster(n_workers=workers, host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        started = time.perf_counter()
        frame = kronpath.dask.paths(index, grammar)
        planned = time.perf_counter()
        frame.to_parquet(out, write_index=False)
        finished = time.perf_counter()
        peak = max(client.run(peak_megabytes).values())
    rows = pyarrow.dataset.dataset(out).count_rows()
    shutil.rmtree(out)
    return planned - started, finished - started, rows, peak


def main(graph: str, grammar: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        index, database = Path(folder, "graph.kron"), kronpath.Database(graph)
        database.save(index)
        runs = [[timed(index, grammar, workers) for workers in WORKERS] for _ in range(RUNS)]
    print("| workers | pairs | s | of that, the client's | a worker's peak, MB |\n|--:|--:|--:|--:|--:|")
    for workers, own in zip(WORKERS, zip(*runs, strict=True), strict=True):
        if {rows for _, _, rows, _ in own} != {database.count(grammar)}:
            sys.exit("The Parquet files have another number of rows")
        planning, seconds, rows, _ = min(own, key=lambda run: run[1])
        print(f"| {workers} | {rows:,} | {seconds:.1f} | {planning:.2f} | {max(run[3] for run in own):,.0f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
