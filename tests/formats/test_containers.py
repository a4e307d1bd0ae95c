"""Parquet, workbooks, folders of parts, archives and pipes."""

import datetime
import decimal
import gzip
import subprocess
import sys
import tempfile

import pandas as pd
import pyarrow as pa
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import components, sssp
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.formats.save import save_graph
from samples import parquet, tarred, workbook, zipped, zstd
from support import ENVIRONMENT, awkward_edges, edges_of, labels_of, launch, python, refusal, summary_of

EDGES = awkward_edges()
NAMED = [(f"v{source}", f"v{target}", weight) for source, target, weight in EDGES]
mpi = pytest.mark.mpi


def columns(edges):
    return dict(zip(["source", "target", "weight"], map(list, zip(*edges, strict=True)), strict=True))


def text(edges, header="source,target,weight\n"):
    return header + "".join("{},{},{}\n".format(*edge) for edge in edges)


@pytest.fixture
def parts(comm, folder, write):
    def parts(files):
        comm.bcast(lambda: [(folder / "g" / name).parent.mkdir(parents=True, exist_ok=True) for name in files])
        for name, content in files.items():
            write(content, f"g/{name}")
        return folder / "g"

    return parts


@mpi
@pytest.mark.parametrize("edges", [EDGES, NAMED], ids=["integers", "names"])
@pytest.mark.parametrize("rows", [7, 1000])
def test_parquet_by_row_group(write, monkeypatch, edges, rows):
    monkeypatch.setattr("mpi_graphs.formats.graphs.parquet._ROWS_PER_BATCH", 5)
    graph = load_graph(write(parquet(rows, **columns(edges))))
    assert (edges_of(graph), graph.notes) == (sorted(edges), [])


@mpi
def test_each_rank_reads_only_its_own_row_groups(comm, write, monkeypatch):
    from mpi_graphs.formats.graphs import parquet as reader

    rows, add = [], reader._Share._add
    monkeypatch.setattr(reader._Share, "_add", lambda *given: (rows.append(given[3].num_rows), add(*given)))
    load_graph(write(parquet(10, source=range(420), target=range(1, 421))))
    assert comm.allgather(sum(rows)) == [420 // comm.size] * comm.size


@mpi
@pytest.mark.parametrize(
    ("ids", "labels"),
    [
        (pa.array([1, 2**63 + 1], pa.uint64()), [1, 5, 2**63 + 1]),
        (pa.array([1, 2], pa.uint64()), [1, 2, 5]),
        (pa.array([decimal.Decimal(1), decimal.Decimal(2)], pa.decimal128(38, 0)), [1, 2, 5]),
        (pa.array([1.0, 2.0]), [1, 2, 5]),
        (pa.array(["5", "x"]).dictionary_encode(), ["5", "x"]),
    ],
    ids=range(5),
)
def test_parquet_types_of_ids(write, ids, labels):
    assert labels_of(load_graph(write(parquet(1, source=ids, target=[5, 5])))) == labels


@mpi
def test_parquet_tells_the_row_of_a_gap_or_a_bad_weight(write):
    path = write(parquet(3, source=[1] * 9, target=[2] * 7 + [None, 3], weight=[1] * 6 + [-1, 1, 1]))
    with pytest.raises(InputError, match="row 8 lacks"):
        load_graph(path)
    graph = load_graph(path, missing_ids="skip")
    assert (graph.edge_count, "7: the weight -1" in graph.weight_problem) == (8, True)


@mpi
@pytest.mark.parametrize("edges", [EDGES, NAMED], ids=["integers", "names"])
def test_pandas_reads_the_parquet_that_we_write(folder, edges):
    graph = load_graph(edges)
    save_graph(graph, folder / "g.parquet")
    assert sorted(pd.read_parquet(folder / "g.parquet").itertuples(index=False, name=None)) == sorted(edges)
    result = sssp(graph, source=edges[0][0], predecessors=True)
    result.save(folder / "paths.parquet")
    table = pd.read_parquet(folder / "paths.parquet")
    assert dict(zip(table["label"], table["distance"], strict=True)) == result.to_dict()
    assert table["predecessor"].isna().sum() == 1 + (table["distance"] == float("inf")).sum()
    components(graph).save(folder / "parts.parquet")
    assert set(pd.read_parquet(folder / "parts.parquet").iloc[:, 1]) <= set(labels_of(graph))


@mpi
@pytest.mark.parametrize("how", ["range index", "grouped", "partitions"])
def test_columns_that_pandas_keeps_elsewhere(comm, folder, how):
    edges = [(n, 7 * n % 5, n + 10) for n in range(5)]
    frame, path = pd.DataFrame(edges, columns=["buyer", "seller", "cost"]), folder / "g.parquet"
    writers = {
        "range index": lambda: frame[["seller", "cost"]].rename_axis("buyer").to_parquet(path, row_group_size=2),
        "grouped": lambda: frame.groupby(["buyer", "seller"]).sum().to_parquet(path),
        "partitions": lambda: frame.to_parquet(path, partition_cols=["buyer"]),
    }
    comm.bcast(writers[how])
    assert edges_of(load_graph(path)) == edges


@mpi
def test_na_as_text_in_parquet_and_in_a_frame(write):
    table = {"src": ["1", "2", "NA"], "dst": ["2", "3", "1"]}
    for source in (write(parquet(1, **table)), pd.DataFrame(table)):
        assert "'NA' may mean" in load_graph(source).notes[0]
        assert labels_of(load_graph(source, missing_ids="skip")) == ["1", "2", "3"]


@mpi
def test_merged_cells_and_real_numbers_in_a_workbook(comm, folder):
    frame = pd.DataFrame([("a", "b", 1.234), ("a", "c", 2.5)], columns=["src", "dst", "weight"])
    comm.bcast(lambda: frame.set_index(["src", "dst"]).to_excel(folder / "g.xlsx"))
    assert edges_of(load_graph(folder / "g.xlsx", decimal="comma")) == [("a", "b", 1.234), ("a", "c", 2.5)]


@mpi
def test_unrelated_tables_are_never_passed_over_or_joined_in_silence(parts):
    folder = parts({"citations.csv": "src,dst\na,b\n", "papers.csv": "name,year\na,1999\n"})
    with pytest.raises(InputError, match="several files"):
        load_graph(folder)
    assert "papers.csv: read without a header" in " ".join(load_graph(folder / "*.csv").notes)
    with pytest.raises(InputError, match="its header"):
        load_graph(parts({"papers.csv": "# day 2\ndst,src\nc,b\n"}) / "*.csv")


@mpi
@pytest.mark.parametrize("count", [2, 30])
@pytest.mark.parametrize(
    "pack",
    [text, lambda edges: gzip.compress(text(edges).encode()), lambda edges: parquet(**columns(edges))],
    ids=["text", "gzip", "parquet"],
)
def test_a_folder_or_a_glob_of_parts(parts, pack, count):
    files = {f"part-{n:05}-0a1b2c3d4e": pack(EDGES[n::count]) for n in range(count)}
    folder = parts(files | {"_SUCCESS": "", ".part-00000.crc": "x", "part-99999-0a1b2c3d4e": ""})
    for name in (folder, folder / "part-*"):
        graph = load_graph(name)
        assert (edges_of(graph), graph.notes) == (sorted(EDGES), [])


@mpi
def test_parts_name_their_own_lines_and_must_agree(parts):
    with pytest.raises(InputError, match=r"part-1\.csv, line 3: .* lacks"):
        load_graph(parts({"part-0.csv": text(EDGES), "part-1.csv": text([(1, 2, 3), (4, "", 5)])}))
    with pytest.raises(InputError, match=r"part-1\.csv: its header"):
        load_graph(parts({"part-1.csv": text(EDGES, "target,source,weight\n")}))
    with pytest.raises(InputError, match=r"several files.*name one"):
        load_graph(parts({"other.gml": "graph []"}))


@mpi
@pytest.mark.parametrize(
    "pack",
    [zipped, tarred, lambda files: tarred(files, "gz"), lambda files: zstd(tarred(files))],
    ids=["zip", "tar", "tar.gz", "tar.zst"],
)
def test_an_archive_that_holds_one_graph(comm, write, folder, monkeypatch, pack):
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    graph = load_graph(write(pack({"../g/roads.csv": text(EDGES), "g/README.txt": "x", "__MACOSX/._g": "x"}), "a"))
    assert (edges_of(graph), graph.notes, graph.reading["file"]) == (sorted(EDGES), [], "roads.csv")
    graph = load_graph(
        write(pack({"g.e": "1 2\n", "g.v": "1\n2\n3\n", "g.properties": "graph.g.directed: false"}), "a")
    )
    assert (graph.vertex_count, graph.edge_count) == (3, 2)

    path = write(pack({"a.txt": "1 2\n3\n", "b.parquet": parquet(u=[1], v=[2])}), "a")
    with pytest.raises(InputError, match=r"several files \(a.txt, b.parquet\); name one, as in .*a/a.txt"):
        load_graph(path)
    assert edges_of(load_graph(path / "b.parquet")) == [(1, 2)]
    with pytest.raises(InputError, match=rf"^{path}/a.txt, line 2"):
        load_graph(path / "a.txt")
    comm.barrier()
    assert [each.name for each in folder.iterdir()] == ["a"]


@mpi
@pytest.mark.parametrize("pack", [zipped, lambda files: tarred(files, "gz")], ids=["zip", "tar.gz"])
def test_an_archive_that_unpacks_beyond_memory_is_refused_before_it_is_unpacked(write, monkeypatch, pack):
    monkeypatch.setenv("MPI_GRAPHS_MEMORY", "1M")
    monkeypatch.setattr("mpi_graphs.formats.plumbing.archives.unpack", None)
    with pytest.raises(CapacityError, match="once it is unpacked"):
        load_graph(write(pack({"g.txt": "\n" * 2_000_000})))


@mpi
def test_a_workbook_is_read_as_a_table(write):
    rows = [[], [None, "Roads of 2020"], [None, "from", "to", "km"], [None, "a", "b, c", 1.234], [None, 7, "a", 2.0]]
    graph = load_graph(write(workbook(roads=rows), "g.xlsx"), weights="km")
    assert (edges_of(graph), "row 2" in graph.notes[0]) == ([("7", "a", 2), ("a", "b, c", 1.234)], True)
    matrix = [[None, "a", "b"], ["a", None, 3], ["b", 0, 0]]
    assert edges_of(load_graph(write(workbook(matrix=matrix), "g.xlsx"))) == [("a", "b", 3)]


@mpi
def test_sheets(naming_flags, write):
    path = write(workbook(towns=[["id", "name"], [1, "a"]], roads=[["from", "to"], [1, 2]]), "g.xlsx")
    assert "the sheet 'roads' was read, and not 'towns'" in load_graph(path).notes[0]
    path = write(workbook(old=[[1, 2]], new=[[3, 4]], empty=[]), "g.xlsx")
    with pytest.raises(InputError, match="--sheet with one of 'old', 'new'"):
        load_graph(path)
    assert edges_of(load_graph(path, sheet="new")) == edges_of(load_graph(path, sheet=2)) == [(3, 4)]


@mpi
def test_what_a_spreadsheet_has_done_to_ids(write):
    with pytest.raises(InputError, match="lost digits"):
        load_graph(write(workbook(g=[[1, 2], [2, 1234567890123456789]])))
    genes = [["TP53", "ATM"], ["ATM", "MDM2"], ["MDM2", "TP53"], ["TP53", datetime.date(2020, 9, 2)]]
    assert "row 4 has a date among names" in load_graph(write(workbook(g=genes))).notes[0]
    with pytest.raises(InputError, match=r"g\.xlsx, row 2"):
        load_graph(write(workbook(g=[[1, 2], [2, None]]), "g.xlsx"))


@mpi
def test_the_missing_extra_is_named(write, monkeypatch):
    path = write(workbook(g=[[1, 2]]))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="extra 'formats'"):
        load_graph(path)


@pytest.mark.parametrize(("ranks", "pack"), [(1, str.encode), (3, lambda content: zipped({"g.csv": content}))])
def test_standard_input(tmp_path, ranks, pack):
    words = launch("-m", "mpi_graphs", "convert", "-", tmp_path / "g.h5", ranks=ranks)
    env = {**ENVIRONMENT, "TMPDIR": str(tmp_path)}
    subprocess.run(words, input=pack(text(EDGES)), env=env, timeout=100, check=True, capture_output=True)
    assert edges_of(load_graph(tmp_path / "g.h5")) == sorted(EDGES)
    assert list(tmp_path.glob("mpi-graphs-*")) == []
    assert "standard input: the file is empty" in refusal("info", "-")


def test_a_host_that_does_not_see_the_temporary_folder_gets_a_copy(tmp_path):
    """Each rank has a working folder of its own, in which it takes the relative name of the temporary one."""
    (tmp_path / "g.zip").write_bytes(zipped({"part-0": text(EDGES[:9]), "part-1": text(EDGES[9:])}))
    script = f"""
import os, tempfile
from mpi4py import MPI
from mpi_graphs import load_graph
os.makedirs(own := str(MPI.COMM_WORLD.rank // 2), exist_ok=True)
os.chdir(own)
tempfile.mkdtemp = lambda prefix: os.mkdir("staged") or "staged"
assert load_graph("{tmp_path}/g.zip").edge_count == {len(EDGES)}
"""
    done = python("-m", "mpi4py", "-c", script, ranks=4, cwd=tmp_path)
    assert (done.returncode, list(tmp_path.glob("*/*"))) == (0, []), done.stderr


def test_parts_in_an_archive_are_sorted_on_disk_and_are_never_overwritten(tmp_path):
    (tmp_path / "g.zip").write_bytes(zipped({"part-0": text(EDGES[:9]), "part-1": text(EDGES[9:])}))
    assert summary_of("convert", "g.zip", "g.badj", "--memory-limit", "1G", cwd=tmp_path)["edges"] == len(EDGES)
    (tmp_path / "p1.csv").write_text("1,2\n")
    assert "overwrite an input" in refusal("pagerank", "p*.csv", "-o", "p1.csv", cwd=tmp_path)


def test_text_needs_no_pyarrow(tmp_path):
    (tmp_path / "g.csv").write_text("1,2\n")
    script = (
        "import sys; from mpi_graphs import load_graph as l; l('g.csv'); l([(1, 2)]); print('pyarrow' in sys.modules)"
    )
    assert python("-c", script, cwd=tmp_path).stdout == "False\n"
