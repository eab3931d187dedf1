import numpy as np
import pytest

from genodb._app.runtime._guard import CHUNK_SIZE
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb.errors import NewerFormatError


def write(path, count, kind=b"L", version=1):
    with ContainerWriter(path, kind, version) as writer:
        writer.append("text", b"abc")
        writer.append("numbers", np.arange(count // 2))
        writer.append("numbers", np.arange(count // 2, count))
        writer.append("nothing", b"")
        writer.finish({"name": "Côte"}, durable=False)
    assert writer.size == path.stat().st_size
    return path


@pytest.mark.parametrize("count", [0, 5, 8184, 30_000])
def test_sections_come_back(tmp_path, count):
    container = Container(write(tmp_path / "file", count), b"L", 1)
    container.verify()
    assert container.about == {"name": "Côte"}
    assert container.array("text", np.uint8).tobytes() == b"abc"
    assert container.array("numbers", np.int64).tolist() == list(range(count))
    assert len(container.array("nothing", np.uint8)) == 0


def test_each_flipped_byte_and_each_cut_is_caught(tmp_path):
    content = write(tmp_path / "file", 5).read_bytes()
    for index in range(len(content)):
        flipped = content[:index] + bytes([content[index] ^ 1 << index % 8]) + content[index + 1 :]
        for name, damaged in (("flipped", flipped), ("cut", content[:index])):
            path = tmp_path / f"{name}{index}"
            path.write_bytes(damaged)
            with pytest.raises(DamagedFileError) as caught:
                Container(path, b"L", 1).verify()
            assert caught.value.path == path


def test_a_chunk_is_checked_when_first_read(tmp_path):
    path = write(tmp_path / "file", 30_000)
    content = bytearray(path.read_bytes())
    content[CHUNK_SIZE + 1000] ^= 1
    path.write_bytes(content)
    container = Container(path, b"L", 1)
    assert container.array("numbers", np.int64, 20_000, 20_002).tolist() == [20_000, 20_001]
    with pytest.raises(DamagedFileError, match="checksum"):
        container.array("numbers", np.int64, 8000, 9000)


@pytest.mark.parametrize("wanted", [("absent", np.uint8), ("text", np.int64), ("text", np.uint8, 0, 4)])
def test_a_section_that_is_not_there_is_damage(tmp_path, wanted):
    with pytest.raises(DamagedFileError):
        Container(write(tmp_path / "file", 5), b"L", 1).array(*wanted)


def test_a_newer_blob_is_told_from_an_index_to_rebuild(tmp_path):
    with pytest.raises(NewerFormatError, match="upgrade"):
        Container(write(tmp_path / "blob", 5, b"L", 2), b"L", 1)
    with pytest.raises(DamagedFileError, match="format 2"):
        Container(write(tmp_path / "index", 5, b"t", 2), b"t", 1)
    with pytest.raises(DamagedFileError, match="another kind"):
        Container(tmp_path / "blob", b"P", 2)
    with pytest.raises(DamagedFileError, match="missing"):
        Container(tmp_path / "absent", b"P", 1)


def test_an_unfinished_file_leaves_nothing(tmp_path):
    with ContainerWriter(tmp_path / "file", b"L", 1) as writer:
        writer.append("text", b"abc")
    assert list(tmp_path.iterdir()) == []


def test_a_replaced_file_is_noticed_and_the_old_one_stays_readable(tmp_path):
    container = Container(write(tmp_path / "file", 5), b"L", 1)
    assert container.is_current()
    write(tmp_path / "file", 6)
    assert not container.is_current()
    container.release_pages()
    assert container.array("numbers", np.int64).tolist() == list(range(5))
