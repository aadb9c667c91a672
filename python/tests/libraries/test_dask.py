"""`kronpath.dask` on a real cluster of processes on this machine."""

import os
import signal
import time

import kronpath
import pandas
import pytest
from distributed import Client, LocalCluster, get_worker

SAME_GENERATION = "S -> p S? ^p"


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def index(tmp_path):
    """A tree of numbers with one large family, and some names, literals and blank nodes below it."""
    db = kronpath.Database().add_edges(((n, n // 40) for n in range(1, 200)), relation="p")
    db.update("INSERT DATA { [ label:p node:7 ] . [ label:p node:8 ] . node:x label:p node:9 ; label:name '7', 7 }")
    db.save(tmp_path / "tree.kron")
    return tmp_path / "tree.kron"


def rows(frame):
    return sorted(frame.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("grammar", "options", "size"),
    [
        (SAME_GENERATION, {}, 4000),
        (SAME_GENERATION, {"sources": [3, "x"], "targets": range(20, 200)}, 10),
        (SAME_GENERATION, {"max_length": 2}, 10**9),
        ("^p+", {}, 25),
        ("^name p", {}, 1),
        ("name name", {}, 5),
    ],
)
def test_the_parts_are_even_and_have_the_rows_and_types_of_the_whole(client, index, grammar, options, size):
    whole = kronpath.Database(index).paths(grammar, **options).to_pandas()
    frame = kronpath.dask.paths(index, grammar, rows_per_partition=size, **options)
    parts = client.compute(frame.to_delayed(), sync=True)
    assert rows(pandas.concat(parts)) == rows(whole)
    assert {tuple(part.dtypes) for part in [*parts, frame]} == {tuple(frame.dtypes)}
    assert list(map(pandas.api.types.is_integer_dtype, frame.dtypes)) == [it == "int64" for it in whole.dtypes]
    assert min(map(len, parts)) + 1 >= max(map(len, parts)) <= size
    assert frame.partitions[-1].compute(scheduler="sync").equals(parts[-1])


def test_a_worker_that_is_killed_loses_no_row(client, index, tmp_path):
    def die_once(part):
        time.sleep(0.05)
        if (part.source == "100").any() and not (tmp_path / "killed").exists():
            (tmp_path / "killed").write_text(get_worker().address)
            os.kill(os.getpid(), signal.SIGKILL)
        return part

    frame = kronpath.dask.paths(index, SAME_GENERATION, rows_per_partition=1500)
    frame.map_partitions(die_once, meta=frame).to_parquet(tmp_path / "out", write_index=False)
    assert (tmp_path / "killed").read_text() not in client.scheduler_info()["workers"]
    assert rows(pandas.read_parquet(tmp_path / "out")) == sorted(kronpath.Database(index).paths(SAME_GENERATION))


# Each fault has a frame of its own. Dask forgets a failed task only a moment later, so a second
# `compute` of one frame may repeat the first error and never reach a worker.
def test_a_worker_says_that_its_file_is_another_version(client, index):
    frame = kronpath.dask.paths(index, "p")
    kronpath.Database(b"0 1 p").save(index)
    with pytest.raises(kronpath.StorageError, match="another version"):
        frame.compute()


def test_a_worker_says_that_its_file_is_missing(client, index):
    frame = kronpath.dask.paths(index, "p")
    index.unlink()
    with pytest.raises(FileNotFoundError, match="every machine"):
        frame.compute()


def test_a_file_that_is_no_index_is_refused(index):
    index.write_text("0 1 p")
    with pytest.raises(kronpath.InvalidInput, match="no index file"):
        kronpath.dask.paths(index, "p")
