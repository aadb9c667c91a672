"""Tables and matrices, to and from the real pandas, Polars, PyArrow, DuckDB and SciPy."""

import pickle

import duckdb
import kronpath
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
import scipy.sparse

TYPED = """SELECT ?text ?whole ?gappy ?real ?truth { VALUES (?text ?whole ?gappy ?real ?truth)
    { ("é" node:1 7 0.5 true) (UNDEF node:2 UNDEF UNDEF UNDEF) } }"""
ROWS = [("é", 1, 7, 0.5, True), (None, 2, None, None, None)]
EDGES = {"source": [1, 2], "target": [2, 3], "label": ["a", "b"]}


@pytest.mark.parametrize("copy", [lambda it: it, lambda it: pickle.loads(pickle.dumps(it))])
def test_each_library_gets_the_types_and_the_nulls(copy, tmp_path):
    result = copy(kronpath.Database().query(TYPED))
    table = pyarrow.table(result)
    assert list(map(str, table.schema.types)) == ["string", "int64", "int64", "double", "bool"]
    assert [tuple(row.values()) for row in table.to_pylist()] == result.to_polars().rows() == ROWS
    assert duckdb.sql("SELECT a.* FROM result a JOIN result b USING (whole) ORDER BY whole").fetchall() == ROWS
    duckdb.sql("FROM result").write_parquet(str(tmp_path / "x.parquet"))
    assert pyarrow.parquet.read_table(tmp_path / "x.parquet").to_pylist() == table.to_pylist()
    frame = result.to_pandas()
    assert list(map(str, frame.dtypes)) == ["str", "int64", "Int64", "float64", "boolean"]
    assert (tuple(frame.iloc[0]), frame.iloc[1].isna().tolist()) == (ROWS[0], [True, False, True, True, True])


def test_paths_and_empty_results(chain):
    result = chain.paths("a a", mode="shortest")
    assert pyarrow.table(result)["path"].to_pylist() == result.to_pandas()["path"].tolist() == [[0, 1, 2]]
    empty = chain.paths("b a")
    assert empty.to_pandas().shape == empty.to_polars().shape == pyarrow.table(empty).shape == (0, 2)
    assert empty.to_scipy()[0].shape == (5, 5)


def test_a_large_result_is_whole_in_each_form():
    db = kronpath.Database().add_edges((f"n{n}", "hub", "p") for n in range(700))
    result = db.paths("p ^p")
    frame = result.to_pandas()
    assert (frame.source == frame.target).sum() == 700
    assert len(frame.drop_duplicates()) == result.to_polars().n_unique() == result.to_scipy()[0].nnz == 490_000


def test_numbered_nodes_are_their_own_indices(chain):
    for ends in [{}, {"targets": [3]}]:
        matrix, nodes = chain.paths("a b", **ends).with_labels().to_scipy()
        assert isinstance(matrix, scipy.sparse.csr_array)
        assert (matrix.dtype, nodes, numpy.argwhere(matrix.toarray()).tolist()) == (bool, [0, 1, 2, 3, 4], [[1, 3]])


@pytest.mark.parametrize("edges", [[(10**12, 5), (5, -1)], [("x", 5), ("y", 5), ("x", 6)], [(9, 3), (9, 0), (1, 2)]])
def test_a_matrix_has_each_pair_once_in_order(edges):
    db = kronpath.Database().add_edges(edges)
    matrix, nodes = db.query("SELECT ?x ?y { VALUES ?twice { 1 2 } ?x ?p ?y }").to_scipy()
    assert sorted((str(nodes[x]), str(nodes[y])) for x, y in zip(*matrix.nonzero(), strict=True)) == sorted(
        (str(x), str(y)) for x, y in edges
    )
    assert scipy.sparse.csr_array((matrix.data, matrix.indices, matrix.indptr)).has_canonical_format
    for query in ["SELECT ?x { ?x ?p ?y }", "SELECT ?x ?z { ?x ?p ?y }"]:
        with pytest.raises(kronpath.InvalidInput, match="a matrix needs"):
            db.query(query).to_scipy()


@pytest.mark.parametrize(
    "make",
    [
        lambda: pandas.DataFrame(EDGES, index=[9, 4]),
        lambda: pandas.DataFrame(EDGES).astype({"source": "float64", "target": "Int8", "label": "category"}),
        lambda: pandas.DataFrame({**EDGES, "source": [1, "2"], "notes": [{}, 1]}),
        lambda: pyarrow.table(pandas.DataFrame(EDGES, index=[9, 4])),
        lambda: pyarrow.concat_tables([pyarrow.table(EDGES).slice(at, 1) for at in (0, 1)]).to_reader(),
        lambda: polars.DataFrame(EDGES).cast({"source": polars.UInt64, "label": polars.Categorical}),
        lambda: polars.LazyFrame(EDGES).select("label", "target", "source"),
        lambda: duckdb.sql("SELECT * FROM (VALUES (1, 2, 'a'), (2, 3, 'b')) t(subject, object, predicate)"),
        lambda: numpy.array([[1, 2, "a"], [2, 3, "b"]]),
        lambda: [(numpy.int32(1), numpy.float32(2), numpy.str_("a")), (2, 3, "b")],
        lambda: {
            "a": scipy.sparse.coo_array(([1, 0], ([1, 3], [2, 3]))),
            "b": scipy.sparse.csc_matrix(([1], ([2], [3]))),
        },
    ],
)
def test_edges_come_from_any_table(make):
    db = kronpath.Database().add_edges(make())
    assert (sorted(db.paths("a | b")), list(db.paths("a b"))) == ([(1, 2), (2, 3)], [(1, 3)])


def test_columns_are_named_and_a_gap_is_refused(chain):
    frame = pandas.DataFrame({"gene": ["g", "h"], "term": [4, None], "kind": ["c", "d"], "score": [0.5, 1]})
    with pytest.raises(kronpath.InvalidInput, match="source= and target=.*'gene', 'term'"):
        chain.add_edges(frame)
    with pytest.raises(kronpath.InvalidInput, match="the target of edge 2: a name is missing"):
        chain.add_edges(frame, source="gene", target="term", label="kind")
    with pytest.warns(kronpath.DataWarning, match=r"left out \['kind', 'score'\]"):
        chain.add_edges(frame[:1], source="gene", target="term")
    chain.add_edges(frame.dropna(), source="gene", target="term", label="kind", graph="own")
    chain.add_edges(chain.paths("a a"), relation="twice")
    assert (list(chain.paths("c", graph="own")), list(chain.paths("twice b b ^edge"))) == ([("g", 4)], [(0, "g")])


@pytest.mark.parametrize("table", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_values_and_nodes_come_from_any_table(chain, table):
    given = table({"x": [0, 1, None], "y": [2, 1, 1]})
    assert sorted(chain.query("SELECT ?x ?y { ?x label:a+ ?y }", values=given)) == [(0, 1), (0, 2)]
    assert sorted(chain.paths("a", given["y"])) == sorted(chain.paths("a", numpy.array([1]))) == [(1, 2)]
    assert list(chain.common_ancestors(table({"l": [0], "r": [1]}), "a", lowest=True)) == [(0, 1, 1)]


def test_pandas_needs_no_pyarrow(script):
    done = script("""
        import sys
        sys.modules["pyarrow"] = None
        import pandas
        db = kronpath.Database().add_edges(pandas.DataFrame({"source": ["x"], "target": [1]}))
        print(db.paths("edge").to_pandas().to_dict("records"), db.paths("edge").to_polars().rows())
    """)
    assert done.stdout == "[{'source': 'x', 'target': 1}] [('x', 1)]\n"
