"""Which files make a table, damaged archives, the limits of a file, and inputs that once hung or crashed."""

import bz2
import io
import json
import tarfile
import zipfile
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mpi_graphs
from mpi_graphs import load_graph
from mpi_graphs.errors import CapacityError, InputError, MpiGraphsError, OutputError
from mpi_graphs.formats.save import save_graph
from mpi_graphs.report.page import write_report
from support import edges_of

mpi = pytest.mark.mpi

PATH = [(0, 1), (1, 2), (2, 3)]
JOB = "3f2a9c1e-77aa-4d0b-9e55-0c6d1b2e4f60"
PARTS = {
    "spark": [f"part-00000-{JOB}-c000.snappy.parquet", f"part-00001-{JOB}.c001.zstd.parquet", "part-r-00002.parquet"],
    "hive": ["000000_0", "000000_0_copy_1", "000001_0"],
    "trino": [f"20240101_101010_00007_{name}" for name in ("k3xzq_bucket-00000", f"abcde_{JOB}", "p9wtm_bucket-00001")],
    "partitions": ["_day=1/000000_0", "_day=2/000000_0", "_day=x.tmp/000001_0"],
}
LEFTOVERS = [
    "_SUCCESS",
    ".part-00000.crc",
    "_temporary/0/_temporary/attempt_1/part-00009",
    ".hive-staging_hive_2024/-ext-10000/000000_0",
    "day=1_$folder$",
    "part-00007._COPYING_",
    "README.md",
]


def as_csv(edge):
    return b"source,target\n%d,%d\n" % edge


def as_parquet(columns, **how):
    pq.write_table(pa.table(columns), stream := io.BytesIO(), **how)
    return stream.getvalue()


def as_tar(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def as_zip(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def as_workbook(cells):
    book = openpyxl.Workbook()
    for (row, column), value in cells.items():
        book.active.cell(row, column, value)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def changed(content, place, new):
    return content[:place] + new + content[place + len(new) :]


@mpi
@pytest.mark.parametrize(
    "encode", [as_csv, lambda edge: as_parquet({"source": edge[:1], "target": edge[1:]})], ids="tp"
)
@pytest.mark.parametrize("writer", PARTS)
def test_a_folder_a_glob_and_an_archive_choose_the_same_parts(comm, folder, write, writer, encode):
    files = dict(zip(PARTS[writer], map(encode, PATH), strict=True)) | dict.fromkeys(LEFTOVERS, encode((8, 9)))
    suffix = ".csv" if encode is as_csv else ".parquet"
    files = {f"_out/{name}".replace(".parquet", suffix): content for name, content in files.items()}
    comm.bcast(lambda: [(folder / name).parent.mkdir(parents=True, exist_ok=True) for name in files])
    for name, content in files.items():
        write(content, name)
    for top in (folder, write(as_zip(files), "all.zip"), write(as_tar(files), "all.tar")):
        for name in (f"{top}/_out", f"{top}/_out/**/*"):
            graph = load_graph(name, columns="source,target")
            assert edges_of(graph) == PATH
            assert graph.notes == []


def test_parquet_files_of_any_names_are_parts_if_their_columns_agree(write, folder):
    for month, (source, target) in zip(("jan", "feb", "mar"), PATH, strict=True):
        write(as_parquet({"source": [source], "target": [target]}), f"{month}.parquet")
    assert edges_of(load_graph(folder)) == PATH
    write(as_parquet({"name": ["a"], "age": [3]}), "people.parquet")
    with pytest.raises(InputError, match="are not those of"):
        load_graph(folder)


@pytest.mark.parametrize("extra", ["part-1.csv.bak", "part-1.csv~", "part-1.csv.gz", "part-1-nodes.csv"])
def test_a_copy_of_a_part_or_another_table_is_no_part(write, folder, extra):
    for name in ("part-0.csv", "part-1.csv", extra):
        write(as_csv((0, 1)), name)
    with pytest.raises(InputError, match="several files"):
        load_graph(folder)


def test_parts_that_may_have_been_replaced_get_a_note(write):
    files = {f"base_000000{number}/000000_0": as_csv((0, 1)) for number in (1, 2)}
    assert "replaced" in load_graph(write(as_zip(files))).notes[0]


def test_parquet_under_a_name_that_is_not_unicode(folder):
    save_graph(load_graph(PATH), path := folder / "g\udcff.parquet")
    assert edges_of(load_graph(path)) == PATH


def test_a_part_that_is_a_broken_link_is_not_passed_over(write, folder):
    write(as_csv((0, 1)), "part-0.csv")
    (folder / "part-1.csv").symlink_to("gone")
    for name in (folder, f"{folder}/*.csv"):
        with pytest.raises(InputError, match=r"part-1\.csv"):
            load_graph(name)


FILES = {f"part-{number}.csv": as_csv(edge) for number, edge in enumerate(PATH)}


@pytest.mark.parametrize("whole", [as_tar(FILES)[:3584], as_zip(FILES)], ids=["tar", "zip"])
def test_no_cut_and_no_damage_to_its_headers_makes_an_archive_a_smaller_graph(write, whole):
    is_tar = whole[:2] != b"PK"
    places = [place for place in range(0, len(whole), 23 if is_tar else 1) if not is_tar or place % 1024 < 512]
    damaged = [changed(whole, place, bytes([whole[place] ^ 47])) for place in places]
    damaged += [whole[:place] for place in range(300, len(whole), 37)]
    damaged += [whole[:1024], whole[:2048], changed(whole, 1024, bytes(512))] if is_tar else []
    for content in damaged:
        try:
            graph = load_graph(write(content, "edges.archive"))
        except InputError:
            continue
        assert edges_of(graph) == PATH


def test_a_row_beyond_a_sheets_end_is_refused(write):
    whole = zipfile.ZipFile(io.BytesIO(as_workbook({(1, 1): 1, (1, 2): 2, (7, 1): 2, (7, 2): 3})))
    files = {name: whole.read(name).replace(b'<row r="7"', b'<row r="1048577"') for name in whole.namelist()}
    with pytest.raises(InputError, match="row 1,048,577"):
        load_graph(write(as_zip(files), "edges.xlsx"))


# These are so large that quadratic work would not end.


def test_a_long_label_of_digits_is_written(folder):
    mpi_graphs.components([("a", label := "-" + "1" * 500_000 + "x")]).save(folder / "result.csv")
    assert f"'{label},'{label},2\n" in (folder / "result.csv").read_text()


def test_many_columns(compiled, write):
    names, ends = [f"c{number}" for number in range(20_000)], {"source": [0, 1, 2], "target": [1, 2, 3]}
    sources = [
        write(as_parquet(ends | dict.fromkeys(names, ("", "", ""))), "edges.parquet"),
        write("".join(f"{source} {target} {dict.fromkeys(names, 'x')}\n" for source, target in PATH)),
    ]
    assert [edges_of(load_graph(source)) for source in sources] == [PATH, PATH]


def test_a_name_of_its_own_for_each_edges_attribute(compiled):
    graph = nx.DiGraph((node, node + 1, {f"seen{node}": "x"}) for node in range(70_000))
    assert load_graph(graph).edge_count == 70_000


def test_a_stray_cell_far_to_the_right_keeps_its_column_and_widens_few_rows(compiled, write):
    cells = {(row, column): row + column for row in range(2, 20_001) for column in (1, 2)}
    cells |= {(1, 1): "source", (1, 2): "target", (5000, 16_000): "x"}
    path = write(as_workbook(cells), "edges.xlsx")
    graph = load_graph(path)
    assert graph.edge_count == 19_999
    assert "row 5000" in graph.notes[0]
    with pytest.raises(InputError, match="among its 16000,"):
        load_graph(path, columns="1,16001")


def repeated(value, count):
    return pa.DictionaryArray.from_arrays(np.zeros(count, np.int32), [value])


def tiny_parquet(**columns):
    return as_parquet(columns, compression="zstd", store_schema=False, write_statistics=False, row_group_size=10**8)


BEYOND = {
    "label": (lambda: tiny_parquet(source=repeated("x" * 2**21, 3), target=repeated("y", 3)), "a label is"),
    "label in JSON": (lambda: json.dumps({"nodes": [{"id": "x" * 2**21}], "links": []}), "a label is"),
    "repeated label": (lambda: tiny_parquet(source=repeated("x" * 10**6, 500), target=repeated("y", 500)), "unpack"),
    "rows": (lambda: tiny_parquet(source=repeated(1, 10**7), target=repeated(2, 10**7)), "unpack"),
    "compressed": (lambda: bz2.compress(b'{"a":') + bz2.compress(b" " * 10**7) * 20, "unpack"),
    "columns": (lambda: "source,target" + ",a" * 100_000 + "\n1,2\n", "100,002 columns"),
    "XML": (lambda: "<graphml><graph>" + "<a>" * 300 + "</a>" * 300 + "</graph></graphml>", "nested too deeply"),
    "GML": (lambda: "graph [ " + "a [ " * 300 + "]" * 301, "nested too deeply"),
}


@pytest.mark.parametrize("name", BEYOND)
def test_a_file_beyond_a_limit_is_refused(monkeypatch, write, name):
    monkeypatch.setenv("MPI_GRAPHS_INFLATION", "1000")
    make, words = BEYOND[name]
    with pytest.raises(InputError, match=words):
        load_graph(write(make()))


def test_the_limit_on_inflation_can_be_raised(monkeypatch, write):
    monkeypatch.setattr("mpi_graphs.formats.limits._ALWAYS_INFLATED_BYTES", 0)
    path = write(bz2.compress(b"1 2\n" + b"#" * 1_000_000))
    with pytest.raises(CapacityError, match="MPI_GRAPHS_INFLATION"):
        load_graph(path)
    monkeypatch.setenv("MPI_GRAPHS_INFLATION", "100000")
    assert load_graph(path).edge_count == 1


@mpi
@pytest.mark.parametrize("name", ["result.h5", "result.parquet", "graph.h5", "graph.mtx"])
def test_a_label_that_is_not_unicode_is_refused_on_all_ranks(comm, folder, name):
    graph = load_graph([("a", "b"), ("b", "z\udcff")])
    with pytest.raises(InputError, match="not Unicode"):
        mpi_graphs.pagerank(graph).save(folder / name) if "result" in name else save_graph(graph, folder / name)
    assert comm.bcast(lambda: list(folder.iterdir())) == []  # the root removes what it began


@mpi
def test_any_exception_on_one_rank_reaches_all(comm):
    with pytest.raises(ZeroDivisionError if comm.is_root else MpiGraphsError, match="division"):
        comm.bcast(lambda: 1 / 0)


def test_damage_that_crashed_other_libraries_is_an_input_error(write):
    np.save(stream := io.BytesIO(), np.full((4, 2), 2**32 - 1, np.uint32).view("<U1"))
    long_name = tarfile.TarInfo("e.txt")
    long_name.size, long_name.type = 4, tarfile.GNUTYPE_LONGNAME
    for content in (stream.getvalue(), (long_name.tobuf(tarfile.GNU_FORMAT) + b"abc".ljust(512, b"\0")) * 3000):
        with pytest.raises(InputError):
            load_graph(write(content))


def test_a_temporary_folder_that_is_gone(monkeypatch, write, folder):
    monkeypatch.setattr("tempfile.tempdir", str(folder / "gone"))
    for source, how in ((PATH, {"ranks": 2}), (PATH, {"method": "stream"}), (write(as_zip(FILES)), {})):
        with pytest.raises(OutputError, match="TMPDIR"):
            mpi_graphs.pagerank(source, **how)


@mpi
@pytest.mark.parametrize("name", ["club.net", "club.txt"])
def test_a_title_above_a_pajek_file(write, name):
    graph = load_graph(write('The "chess club\n\nof 1999\n*Vertices 3\n*Arcslist\n1 2 3\n2 3\n', name))
    assert edges_of(graph) == [(1, 2), (1, 3), (2, 3)]
    assert len(graph.notes) == 1


@mpi
@pytest.mark.parametrize("delimiter", "\t ,")
def test_rows_may_be_of_any_length_once_the_columns_are_named(write, delimiter):
    text = "1 2 share x\n" * 300 + "2 3 share x y z\n3 4\n"
    graph = load_graph(write(text.replace(" ", delimiter)), columns="1,2", simple=True)
    assert edges_of(graph) == [(1, 2), (2, 3), (3, 4)]
    assert graph.notes == []


def test_a_row_that_is_longer_than_its_header_still_gets_a_note(write):
    (note,) = load_graph(write("from,to\nann,bo\nLi, Wei,bo\n"), columns="from,to").notes
    assert "put it in quotes" in note


def test_a_control_character_in_a_files_name_reaches_no_terminal_and_no_page(write, folder):
    with pytest.warns(UserWarning, match=r"a\\x1b") as warned:
        result = mpi_graphs.pagerank(write("source,target,other\n1,2,x\n2,3,y\n", "a\x1b[2J.csv"))
    with pytest.raises(InputError) as refusal:
        load_graph(folder / "b\x1b[2J.csv")
    result.save(folder / "run.h5")
    for name in ("run.svg", "run.html"):
        write_report(folder / "run.h5", folder / name)
    ElementTree.parse(folder / "run.svg")
    texts = [repr(result), result._repr_html_(), str(warned[0].message), str(refusal.value)]
    assert "\x1b" not in "".join([*texts, (folder / "run.html").read_text()])


def test_named_columns_and_a_title_of_six_lines_give_one_note(write):
    table = pd.DataFrame({"id": [1, 2], "from": [*"ab"], "to": [*"bc"], "km": [2.5, 4], "year": [1999, 2003]})
    assert load_graph(table, weights="km").notes == []
    path = write("".join(f"Title {letter}\n" for letter in "abcdef") + table.to_csv(index=False))
    (note,) = load_graph(path, weights="km").notes
    assert "line 1 ('Title a') and the next 5 were skipped" in note
