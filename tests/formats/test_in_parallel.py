"""Each rank writes its own part of a file, and reads little more than its own."""

import errno
import fcntl
import gzip

import pytest

from mpi_graphs import load_graph, sssp
from mpi_graphs.errors import OutputError
from mpi_graphs.formats.plumbing import joint_writing
from mpi_graphs.formats.results import read_result
from mpi_graphs.formats.save import save_graph
from mpi_graphs.formats.stored import hdf5
from mpi_graphs.formats.text import source
from support import awkward_edges, edges_of

pytestmark = pytest.mark.mpi


def refuse_locks(*arguments):
    raise OSError(errno.ENOLCK, "no locks")


@pytest.fixture(params=["shared", "no locks", "one rank has no locks", "not shared"])
def disk(request, monkeypatch, comm):
    if request.param == "not shared":
        monkeypatch.setattr(joint_writing, "can_write", lambda path: False)
    else:
        monkeypatch.delattr(type(comm), "funnel")
    if request.param == "no locks" or (request.param == "one rank has no locks" and comm.rank == comm.size - 1):
        monkeypatch.setattr(fcntl, "lockf", refuse_locks)


@pytest.mark.parametrize("label", [int, "vé{}".format], ids=["integers", "names"])
@pytest.mark.parametrize("edges", [awkward_edges(), [(1, 2, 3)]], ids=["many", "one"])
def test_graphs_and_results_come_back_whole(disk, monkeypatch, folder, label, edges):
    monkeypatch.setattr(hdf5, "_ITEMS_PER_PIECE", 7)
    edges = [(label(source), label(target), weight) for source, target, weight in edges]
    graph = load_graph(edges)
    save_graph(graph, folder / "graph.h5")
    assert edges_of(load_graph(folder / "graph.h5")) == sorted(edges)
    result = sssp(graph, predecessors=True)
    result.save(folder / "result.h5")
    stored = read_result(folder / "result.h5")
    for name, column in stored.columns.items():
        assert dict(zip(stored.labels.tolist(), column.tolist(), strict=True)) == result.to_dict(name)


def test_ranks_without_locks_never_write_at_the_same_time(monkeypatch, comm, folder):
    def write_alone(file, pieces, write=joint_writing._write_to):
        (folder / "writing").mkdir()
        write(file, pieces)
        (folder / "writing").rmdir()

    monkeypatch.setattr(fcntl, "lockf", refuse_locks)
    monkeypatch.setattr(joint_writing, "_write_to", write_alone)
    joint_writing.write_jointly(comm, folder / "parts", b"", [bytes([comm.rank]) * 100_000])
    assert (folder / "parts").read_bytes() == b"".join(bytes([rank]) * 100_000 for rank in range(comm.size))


def test_one_ranks_full_disk_keeps_the_old_graph(monkeypatch, comm, write, folder):
    def full(file, pieces):
        raise OSError(errno.ENOSPC, "No space left on device")

    path, graph = write("old", "graph.h5"), load_graph(awkward_edges())
    if comm.rank == comm.size - 1:
        monkeypatch.setattr(joint_writing, "_write_to", full)
    with pytest.raises(OutputError, match="o space left"):
        save_graph(graph, path)
    assert comm.bcast(lambda: {each.name: each.read_text() for each in folder.iterdir()}) == {"graph.h5": "old"}


@pytest.mark.parametrize("suffix", ["csv", "csv.gz"])
@pytest.mark.parametrize("parts", [2, 3, 6, 40])
def test_parts_are_read_about_once(monkeypatch, comm, write, folder, parts, suffix):
    def counted_blocks(self, start, stop=None, most=None, blocks=source.TextSource._blocks_from):
        for block in blocks(self, start, stop, most):
            read.append(len(block.data) * (most is None))
            yield block

    edges, read = [(i, i * i % 997) for i in range(1200)], []
    texts = ["from,to\n" + "".join(f"{a},{b}\n" for a, b in edges[part::parts]) for part in range(parts)]
    for part, text in enumerate(texts):
        write(gzip.compress(text.encode()) if suffix == "csv.gz" else text, f"part-{part}.{suffix}")
    monkeypatch.setattr(source, "BLOCK_BYTES", 200)
    monkeypatch.setattr(source.TextSource, "_blocks_from", counted_blocks)
    assert edges_of(load_graph(folder)) == edges
    sharers = max(comm.size // parts, 1) if suffix == "csv.gz" else 1
    assert comm.sum(sum(read)) <= sharers * sum(map(len, texts))
