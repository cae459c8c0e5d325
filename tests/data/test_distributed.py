import os

import numpy as np
import pandas as pd
import pytest

from qubo_backends.errors import InputError
from qubo_compiler.data import summarise
from tests.data.oracle import assert_describes, fit_moments, fit_rows

da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "size": RNG.normal(1e3, 1, 600),
        "town": np.repeat(["Rye", "Ayr", "Ely"], 200),
        "weight": RNG.random(600),
        "price": RNG.normal(size=600),
    }
)


def test_two_worker_processes_give_the_in_memory_model(tmp_path):
    X, y = RNG.normal(5, 1, (4_000, 6)), RNG.normal(size=4_000)
    caller = os.getpid()

    def away_from_the_caller(block):
        assert os.getpid() != caller
        return block

    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    )
    with cluster, distributed.Client(cluster):
        blocks = da.from_array(X, chunks=(200, 4)).map_blocks(away_from_the_caller, meta=X[:0])
        of_array = summarise(blocks, da.from_array(y, chunks=777))
        frame = dd.from_pandas(FRAME, npartitions=5)
        of_frame = summarise(frame[["size", "town"]], frame.price, frame.weight)

    np.testing.assert_allclose(fit_moments(of_array.moments)[0], fit_rows(X, y)[0], rtol=1e-9)
    in_memory = summarise(FRAME[["size", "town"]], FRAME.price, FRAME.weight)
    assert (of_frame.features, of_frame.target) == (in_memory.features, "price")
    design = pd.get_dummies(FRAME[["size", "town"]], drop_first=True)
    assert_describes(of_frame.moments, design, FRAME.price, FRAME.weight)


def test_empty_partitions_and_unknown_sizes_are_accepted():
    frame = dd.from_pandas(FRAME, npartitions=6)
    frame, rows = frame[frame.town != "Ayr"], FRAME[FRAME.town != "Ayr"]
    summary = summarise(frame[["size", "town"]].categorize(), frame.price)
    assert len(summary.features.names) == 2
    summary = summarise(frame[["size"]].values, frame.price.values)
    assert_describes(summary.moments, rows["size"], rows.price)


def test_bad_collections_are_refused():
    frame = dd.from_pandas(FRAME, npartitions=3)
    with pytest.raises(InputError, match="same 3 partitions"):
        summarise(frame[["size"]], frame.price.repartition(npartitions=2))
    with pytest.raises(InputError, match="each of the 4 rows"):
        summarise(da.ones((4, 2)), np.ones(5))
    with pytest.raises(InputError, match=r"partition 1: column 'size' has a missing .* row 200"):
        summarise(frame["size"].where(frame.town != "Ayr"), frame.price)
    with pytest.raises(InputError, match="limit is 5,000"):
        summarise(da.ones((10**9, 10**4), chunks=-1), da.ones(10**9, chunks=-1))
