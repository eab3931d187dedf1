import pytest

from genodb._app.formats.sequences.names import sequence_name
from genodb._app.formats.sequences.records import split_records
from genodb._app.formats.streams import read_fully
from tests.formats.fasta_samples import Trickle, naive_records, random_fasta, read_frames, records_of


@pytest.mark.parametrize(("read_size", "largest_held"), [(1, 130), (7, 130), (100, 200), (1 << 20, 1 << 20)])
def test_records_add_up_to_the_input(read_size, largest_held):
    streamed = 0
    for seed in range(150):
        text, seen = random_fasta(seed), b""
        records = split_records(Trickle(text, 50, seed), read_size, largest_held)
        for record, expected in zip(records, naive_records(text), strict=True):
            own = read_fully(record, 1 << 20)
            assert record.line == len(seen.splitlines()) + 1
            assert record.name == sequence_name(expected[0])
            assert record.size in (None, len(own))
            assert records_of(read_frames(own)) == [expected]
            streamed += record.size is None
            seen += own
        assert seen == text
    assert (streamed > 0) == (largest_held < 1000)


def test_held_records_outlive_the_split_and_a_large_one_may_be_passed_over():
    text = b">a\nAC\n>large\n" + b"ACGT\n" * 100 + b">c\nG"
    first, large, last = split_records(Trickle(text), 16, 64)
    assert (first.read(99), last.read(99), last.line) == (b">a\nAC\n", b">c\nG", 104)
    with pytest.raises(RuntimeError):
        large.read(99)
