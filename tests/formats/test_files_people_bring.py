import bz2
import gzip
import lzma
import random
import struct
import tarfile
import zipfile
import zlib
from io import BytesIO

import pytest

from genodb._app.formats.sequences.fasta import sequence_names, split_records
from genodb._app.formats.streams import Input, read_fully
from genodb.errors import InvalidInputError, TooLargeError
from tests.formats.fasta_samples import Trickle, read_frames, records_of, text_of

try:
    from compression import zstd
except ImportError:
    from backports import zstd

SAMPLE = b">one x\n" + bytes(random.Random(0).choices(b"ACGT", k=600)) + b"\n>two\nGATTACA\n"
MEBIBYTE = 1 << 20


def bgzf(text):
    def block(part):
        packed = zlib.compress(part, wbits=-15)
        head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(packed) + 25)
        return head + packed + struct.pack("<II", zlib.crc32(part), len(part))

    return b"".join(block(text[start : start + 200]) for start in range(0, len(text), 200)) + block(b"")


def checked_zstd(text):
    return zstd.compress(text, options={zstd.CompressionParameter.checksum_flag: 1})


COMPRESSORS = [gzip.compress, bgzf, bz2.compress, lzma.compress, checked_zstd]


def plain(content, most=1 << 30, size=1 << 20, limit=None):
    source = Input(Trickle(content, most), limit)
    return b"".join(iter(lambda: source.read(size), b""))


@pytest.mark.parametrize("compress", COMPRESSORS)
@pytest.mark.parametrize(("most", "size"), [(1, 1000), (7, 3), (1 << 30, 1), (1 << 30, 1 << 20)])
def test_archives_of_many_members(compress, most, size):
    content = compress(SAMPLE[:100]) + compress(b"") + compress(SAMPLE[100:])
    assert plain(content, most, size) == SAMPLE


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_an_archive_cut_anywhere_is_refused(compress):
    content = compress(SAMPLE)
    for size in range(6, len(content)):
        with pytest.raises(InvalidInputError, match="cut off"):
            plain(content[:size])


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_damage_in_a_later_member_never_passes(compress):
    member = compress(SAMPLE)
    refused = 0
    for index in range(0, len(member), 3):
        damaged = bytearray(member)
        damaged[index] ^= 0x10
        try:
            assert plain(member + damaged) == SAMPLE * 2
        except (InvalidInputError, TooLargeError):
            refused += 1
    assert refused > len(member) // 6
    with pytest.raises(InvalidInputError, match="corrupt"):
        plain(member + SAMPLE)


def test_padding_skippable_frames_and_double_compression():
    assert plain(gzip.compress(SAMPLE) + bytes(200_000)) == SAMPLE
    assert plain(b"\x50\x2a\x4d\x18\x02\0\0\0hi" + zstd.compress(SAMPLE)) == SAMPLE
    assert plain(gzip.compress(gzip.compress(SAMPLE))) == SAMPLE
    with pytest.raises(InvalidInputError, match="over 3 times"):
        plain(gzip.compress(gzip.compress(gzip.compress(gzip.compress(SAMPLE)))))


def test_a_zstd_window_past_the_memory_limit():
    compressor = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 28})
    with pytest.raises(TooLargeError, match="decompress it first"):
        plain(compressor.compress(SAMPLE) + compressor.flush())


@pytest.mark.parametrize("compress", [bytes, *COMPRESSORS])
def test_the_limit_counts_plain_bytes(compress):
    assert plain(compress(SAMPLE), limit=len(SAMPLE)) == SAMPLE
    with pytest.raises(TooLargeError, match="after decompression"):
        plain(compress(SAMPLE), limit=len(SAMPLE) - 1)


def test_peeking_consumes_nothing():
    source = Input(Trickle(gzip.compress(SAMPLE), 5))
    assert (source.peek(20), source.read(0), source.peek(9999)) == (SAMPLE[:20], b"", SAMPLE)
    assert read_fully(source, 9999) == SAMPLE
    assert source.warnings == []


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_becomes_utf8_with_a_warning(encoding, mark):
    text = ">Côte 🧬\r\nACGT\r\n"
    source = Input(Trickle(gzip.compress((mark + text).encode(encoding)), 3))
    assert text_of(read_frames(source)) == text.encode()
    assert "UTF-16" in source.warnings[0]
    with pytest.raises(InvalidInputError, match="cut off"):
        plain((mark + text).encode(encoding)[:-1], 3)


@pytest.mark.parametrize(
    ("text", "letters"),
    [
        (b">a\nacGTuU\nRYKMSWBDHVNXryn-*.\n", [b"acGTuURYKMSWBDHVNXryn-*."]),
        (b">a\r\nAC\rGT\n>b\rA\r\n", [b"ACGT", b"A"]),
        (b"\xef\xbb\xbf>a\nAC\n\xef\xbb\xbf>b\nG\n", [b"AC", b"G"]),
        (b"\n\n>a\nA\n\nCGT\nAC\n\n", [b"ACGTAC"]),
        (b" >a\n AC GT\t\nA\xc2\xa0C \n\x1a", [b"ACGTAC"]),
        (b">a\nAC", [b"AC"]),
        (b";first\n>a\n;ACGT >b\nAC ; why\nG\n", [b"ACG"]),
        (b"Isolates, 2020 -> 2021 \xe9\nACGT only\n\n>a\nAC\n", [b"AC"]),
        (b"@ the lab\n>a\nAC\n", [b"AC"]),
        (b">\xe9\x81\x01\xff\nAC\n", [b"AC"]),
        (b">a\n>\n\n>c\nAC\n>d", [b"", b"", b"AC", b""]),
        (b">a\n", [b""]),
        (b">stray\nACGTEACGTQ\n>vague\nRYRYRYXXXXA\n", [b"ACGTEACGTQ", b"RYRYRYXXXXA"]),
        (b">half\nEEAA------\n", [b"EEAA------"]),
    ],
)
@pytest.mark.parametrize("frame_size", [1, 5, MEBIBYTE])
def test_accepted_byte_for_byte(text, letters, frame_size):
    frames = read_frames(Input(Trickle(text, 2)), frame_size)
    assert text_of(frames) == text
    assert [found for _, found in records_of(frames)] == letters


def archived(kind):
    content = BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr("a.fa", SAMPLE)
    else:
        with tarfile.open(fileobj=content, mode="w:gz") as archive:
            entry = tarfile.TarInfo("a.fa")
            entry.size = len(SAMPLE)
            archive.addfile(entry, BytesIO(SAMPLE))
    return content.getvalue()


REFUSED = {
    r"FASTQ, not FASTA \(line 1\)": b"@r1\nACGT\n+\n>III\n",
    r"FASTQ, not FASTA \(line 2\)": b"\r\n@r1\r\nAC\r\nGT\r\n+r1\r\nIIII\r\n",
    "line 3 looks like FASTQ": b">a\nAC\n@r1\nACGT\n+\nIIII\n",
    "is GenBank": b"LOCUS       NC_1   4 bp    DNA\nORIGIN\n        1 acgt\n//\n",
    "is EMBL": b"ID   X56734; SV 1; linear\nSQ   Sequence 4 BP;\n",
    "is HTML": b"\n<!DOCTYPE html>\n<pre>\n>a\nACGT\n</pre>",
    "is VCF": b"##fileformat=VCFv4.2\n",
    "is GFF": b"##gff-version 3\n##FASTA\n>a\nAC\n",
    "is SAM": b"@HD\tVN:1.6\n",
    "is BAM": bgzf(b"BAM\x01\0\0\0\0"),
    "a zip archive": archived("zip"),
    "a tar archive": archived("tar"),
    "is binary": random.Random(0).randbytes(5000) + b"\n>a\nAC\n",
    "line 3 holds binary": b">a\nACGT\nAC\0\0\0",
    "line 1 holds binary": b">ab\0c\nAC\n",
    "is empty": b"",
    "file is empty": gzip.compress(b"\xef\xbb\xbf \r\n"),
    "line 1 is sequence with no header; put a line such as `>name`": b"ACGT\nAC\n",
    "line 2 is sequence with no header": b"title\n" + b"ACGT" * 15 + b"\n>b\nAC\n",
    "no line starts with `>`, and line 1 is 'name,length'": b"name,length\na,5\n",
    "line 1 is protein": b">p\nMKVLEEQ\nAAGLLPF\n>b\nACGT\n",
    "line 3 is protein": b">a\nACGT\n>p\nmkvleeq\naagllpf*\n>b\nACGT\n",
    "line 5 is protein": b">a\r\n" + b"ACGT" * 50 + b"\r\r\n\n>p\nMKVLEEQ",
    "line 2 has a `>` after sequence": b">a\nACGT>b\nAC\n",
    "line 2 has digits": b">a\n1 acgt\n",
    r"line 102 has '\?A'": b">a\r\n" + (b"ACGT" * 15 + b"\r\n") * 100 + b"AC?A\r\n",
}


@pytest.mark.parametrize("message", REFUSED)
@pytest.mark.parametrize("frame_size", [1, 9, 200, MEBIBYTE])
def test_refused_by_name_and_line(message, frame_size):
    with pytest.raises(InvalidInputError, match=message):
        read_frames(Input(Trickle(REFUSED[message])), frame_size, threads=2)


@pytest.mark.parametrize("message", REFUSED)
def test_splitting_refuses_in_the_same_words(message):
    with pytest.raises(InvalidInputError, match=message):
        for record in split_records(Input(Trickle(REFUSED[message]))):
            read_frames(record)


@pytest.mark.parametrize("frame_size", [1000, 2 * MEBIBYTE])
@pytest.mark.parametrize(("start", "unit"), [(b">", b"A"), (b";", b"A"), (b" ", b" ")])
def test_the_limit_on_text_that_takes_no_position(start, unit, frame_size):
    text = b">a\nAC\n" + start + unit * (MEBIBYTE - 1)
    assert text_of(read_frames(text + b"\r\nA", frame_size)) == text + b"\r\nA"
    for more in (1, 4 * MEBIBYTE):
        with pytest.raises(TooLargeError, match="line 3 has over 1 MiB"):
            read_frames(text + unit * more + b"\nA", frame_size)


def test_the_longest_header_stays_whole_after_the_longest_indent():
    header = b"A" * (MEBIBYTE - 1)
    frames = read_frames(b">a\nAC\n" + b" " * MEBIBYTE + b">" + header + b"\nG", 1000)
    assert records_of(frames) == [[b"a", b"AC"], [header, b"G"]]


@pytest.mark.parametrize("unit", [b"word ", b"\n", b"@\n", b"a\t1", b"AC\nORIGIN \n"])
def test_the_limit_on_a_title(unit):
    with pytest.raises(InvalidInputError):
        read_frames(unit * (2 * MEBIBYTE // len(unit)) + b"\n>a\nAC\n")


def test_names():
    headers = b"a x\n\n b\ty\na\na~2\n \nC\xf4te\nC\xc3\xb4te\nx\x1b\xc2\x85\na\n"
    names, warnings = sequence_names(headers)
    assert names == ["a", "unnamed", "b", "a~3", "a~2", "unnamed~2", "Côte", "Côte~2", "x\ufffd\ufffd", "a~4"]
    assert len(warnings) == 4
    assert "a~3" in warnings[0]
    assert sequence_names(b"a\nb\n") == (["a", "b"], [])


def test_many_repeats_give_few_warnings():
    names, warnings = sequence_names(b"a\n" * 10_000)
    assert (len(set(names)), names[-1], len(warnings)) == (10_000, "a~10000", 6)
