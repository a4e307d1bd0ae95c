"""Names are hashed, compared and sent many bytes at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpi_graphs.formats.text.names import Names
from mpi_graphs.formats.text.scan import skip_ordinary
from mpi_graphs.graph.labels import object_array
from mpi_graphs.kernels import jit


@pytest.mark.parametrize("is_compiled", [False, True])
@given(st.lists(st.tuples(st.integers(0, 18), st.text("aé\0", max_size=2)), min_size=1, max_size=20))
def test_names_that_differ_only_at_their_ends(is_compiled, shapes):
    words = ["x" * length + end for length, end in shapes]
    with jit.forced(is_compiled):
        assert Names([word.encode() for word in words]).as_strings().tolist() == list(dict.fromkeys(words))


@given(st.lists(st.sampled_from(b"a!+,-\x7f\x80\xac\xff \t\0"), max_size=20))
def test_a_field_ends_at_its_first_delimiter_blank_or_control_byte(line):
    text = np.array([*line, *b"\n" * 8], np.uint8)
    with np.errstate(over="ignore"):
        assert skip_ordinary(text, 0, ord(",")) == np.argmax((text <= 32) | (text == ord(",")))


@pytest.mark.mpi
@pytest.mark.parametrize("items", [[], [""], ["a", "", "é\ud800"], ["a\0b", "c"], ["a", (1, 2), 3]], ids=ascii)
def test_objects_arrive_as_they_were_sent(comm, items):
    sent = object_array(items * comm.size)
    assert comm.route([len(items)] * comm.size).send(sent).tolist() == items * comm.size
    assert comm.allgatherv(object_array(items)).tolist() == items * comm.size
