"""Random changes to bytes, and to containers, whose checksums are then made good."""

import json

import numpy as np
import xxhash

from genodb._app.runtime import zstd
from genodb._app.runtime._guard import CHUNK_SIZE
from genodb._app.runtime.container import CHECKSUM, HEAD, TAIL

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
COMPRESSED = ("contents", "headers", "sizes")
EDGES = [0, 1, -1, 31, 32, 255, 1 << 14, 1 << 16, (1 << 31) - 1, 1 << 32, 1 << 48, (1 << 63) - 1, -(1 << 63)]
ODD_VALUES = [None, "", "<f8", "O", [], {}, [[]], 0.5, 1e999, True, 1 << 70, *EDGES]


def mutate_bytes(chance, content, words=(b"\0", b"\xff")):
    """`words` are what is likely to mean something to the reader."""
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 1, 2, 5])):
        start, other = chance.randint(0, len(content)), chance.randint(0, len(content))
        size = chance.choice([1, 1, 2, 8, 64, 1000])
        old = content[start : start + size]
        content[start : start + size] = chance.choice(
            [
                bytes(byte ^ 1 << chance.randrange(8) for byte in old[:1]) + old[1:],
                bytes((byte + chance.choice([1, -1])) % 256 for byte in old[:1]) + old[1:],
                chance.randbytes(len(old)),
                (chance.choice(words) * size)[: len(old)],
                chance.choice(words) * size + old,
                content[other : other + size],
                b"",
            ]
        )
    return bytes(content)


def mutate_numbers(chance, content, dtype):
    """Fields of any width within the items, since some sections hold structs."""
    width = chance.choice([size for size in (1, 2, 4, 8, 8) if size <= np.dtype(dtype).itemsize])
    numbers = np.frombuffer(content, f"<u{width}").copy()
    for _ in range(chance.choice([1, 1, 3]) if len(numbers) else 0):
        place = chance.choice([0, -1, *chance.choices(range(len(numbers)), k=4)])
        old, other = int(numbers[place]), int(chance.choice(numbers))
        numbers[place] = (
            chance.choice([old + 1, old - 1, 2 * old, other, *chance.sample(EDGES, 2)]) % 256**width
        )
    return numbers.tobytes()


class Opened:
    """A container's parts, to change and to write back. It shares no code with the reader under test."""

    def __init__(self, content):
        start, end = TAIL.unpack_from(content, len(content) - TAIL.size - CHECKSUM.size)
        directory = json.loads(content[start:end])
        self.head, self.about = content[: HEAD.size], directory["about"]
        self.types = {name: entry[0] for name, entry in directory["sections"].items()}
        self.sections = {
            name: content[offset : offset + count * np.dtype(dtype).itemsize]
            for name, (dtype, offset, count) in directory["sections"].items()
        }

    def sealed(self, write_directory=json.dumps):
        content, entries = self.head, {}
        for name, section in self.sections.items():
            content += bytes(-len(content) % 64)
            entries[name] = [
                self.types[name],
                len(content),
                len(section) // np.dtype(self.types[name]).itemsize,
            ]
            content += section
        start = len(content)
        content += write_directory({"about": self.about, "sections": entries}).encode()
        chunks = (content[at : at + CHUNK_SIZE] for at in range(0, len(content), CHUNK_SIZE))
        ending = b"".join(CHECKSUM.pack(xxhash.xxh3_64_intdigest(chunk)) for chunk in chunks)
        ending += TAIL.pack(start, len(content))
        return content + ending + CHECKSUM.pack(xxhash.xxh3_64_intdigest(ending))


def mutate_container(chance, content):
    opened = Opened(content)
    name = chance.choice(list(opened.sections))
    section, dtype, roll = opened.sections[name], opened.types[name], chance.random()

    def spoil(directory):
        holder = chance.choice(
            [directory, directory["about"] or directory, *[directory["sections"][name]] * 3]
        )
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(3))
        near = [holder[key] + step for step in (-64, -8, -1, 1, 8, 64)] if type(holder[key]) is int else []
        holder[key] = chance.choice(ODD_VALUES + near * 3)
        return json.dumps(directory)

    if roll < 0.1:
        return opened.sealed(spoil)
    if name in COMPRESSED and section.startswith(ZSTD_MAGIC) and roll < 0.9:
        section = zstd.compress(mutate_bytes(chance, zstd.decompress(section), [b"\0", b"\xff", b"\n"]))
    elif np.dtype(dtype).itemsize > 1 and roll < 0.8:
        section = mutate_numbers(chance, section, dtype)
    else:
        section = mutate_bytes(chance, section)
    opened.sections[name] = section
    return opened.sealed()
