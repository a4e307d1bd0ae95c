import json
import re
from collections import defaultdict
from html.parser import HTMLParser

import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import components, pagerank, sssp
from mpi_graphs.errors import InputError
from mpi_graphs.formats.results import read_result
from mpi_graphs.hardware.platform import built_in_files, load_platform, platform_folder
from mpi_graphs.report.page import write_report
from support import STORED, refusal, summary_of

HOSTILE = "<script>alert(1)</script> $\\frac$ & 'co'"
EDGES = [(HOSTILE, "b"), ("b", HOSTILE), ("c", HOSTILE), ("b", "d")]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text)


@pytest.mark.parametrize(
    ("algorithm", "platform", "finding"),
    [
        (pagerank, "native", "largest share"),
        (pagerank, "spin5", "the chain of work"),
        (pagerank, "two-step-asic", "."),
        (sssp, "spin5", "the chain of work"),
        (sssp, "poets", r"The time in \d+ barriers? is \d+% of the run"),
        (sssp, "memristive", "of the energy"),
        (components, "kangaroo", "only for reading it once"),
        (components, "raspberry-pi2", "bound by I/O"),
    ],
)
def test_a_page_is_self_contained_and_keeps_labels_as_text(tmp_path, algorithm, platform, finding):
    algorithm(load_graph(EDGES), platform).save(tmp_path / "run.h5", command=HOSTILE)
    sentence = write_report(tmp_path / "run.h5", tmp_path / "run.html")
    page = Page(tmp_path / "run.html")
    assert re.search(finding, sentence)
    assert {sentence, HOSTILE} <= set(page.texts)
    assert "script" not in page.tags
    assert all(value.startswith(("#", "data:")) for name, value in page.attributes if name.endswith(("href", "src")))
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    for key, entry in load_platform(platform).entries.items():
        assert {key, entry.status, entry.source} <= set(page.texts)


def test_the_report_command_draws_pictures_of_stored_files(tmp_path):
    assert summary_of("report", STORED / "result-v1.h5", "-o", tmp_path / "a.svg", "--color", "memory", ranks=2)
    assert any("memory in use" in text for text in Page(tmp_path / "a.svg").texts)
    write_report(STORED / "result-v1.h5", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="not an mpi_graphs result"):
        write_report(STORED / "graph-v1.h5", tmp_path / "a.html")


@pytest.mark.parametrize(
    ("words", "names", "line"),
    [
        (["pagerank", "--platform", "spin5", "--iterations", 3], {"load", "compute", "Allgatherv"}, "rank 0"),
        (["sssp", "--platform", "spin5", "--mode", "sync"], {"load", "send chunk", "recv", "step", "idle"}, "rank 0"),
        (["sssp", "--platform", "poets", "--mode", "sync", "--boxes", 1], {"step 0", "step 1", "barrier"}, "FPGA 0"),
        (["components", "--platform", "raspberry-pi2"], set(), "computer 0"),
    ],
)
def test_a_trace_ends_where_the_ledger_does(tmp_path, words, names, line):
    summary_of(*words, "random:vertices=40,edges=200", "--trace", "t.json", "-o", "r.h5", ranks=3, cwd=tmp_path)
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    assert events[1]["args"]["name"] == line
    spans = [event for event in events if event["ph"] == "X"]
    assert names <= {span["name"] for span in spans}
    ends = defaultdict(list)
    for span in spans:
        start, stop, earlier = span["ts"], span["ts"] + span["dur"], ends[span["tid"]]
        assert not any(start + 1e-6 < end < stop - 1e-6 for end in earlier), "spans must nest"
        earlier.append(stop)
    seconds = read_result(tmp_path / "r.h5").ledger.overview()["seconds"]
    assert max(map(max, ends.values())) == pytest.approx(seconds * 1e6, abs=2e-3)


def test_a_native_trace_says_that_it_is_measured(tmp_path):
    summary_of("pagerank", "ring:vertices=9", "--trace", tmp_path / "t.json", ranks=2)
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    assert events[0]["args"]["name"] == "native, measured"
    assert {event["tid"] for event in events if event["name"] == "communication"} == {1, 2}


def test_platforms_are_listed_shown_and_checked(tmp_path):
    assert [each["name"] for each in summary_of("platforms")["platforms"]] == ["native", *built_in_files()]
    assert summary_of("platforms", "spin3")["values"]["clock_mhz"]["status"] == "published"
    (tmp_path / "mine.toml").write_text((platform_folder() / "spin5.toml").read_text().replace("poll_ns", "pol_ns"))
    assert "did you mean 'poll_ns'" in refusal("platforms", "check", tmp_path / "mine.toml")
