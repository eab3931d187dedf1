"""Genomes in formats other than FASTA, and zips and tars."""

import io
import re
import struct
import tarfile
import zipfile

from genodb._app.formats.sequences.conversion import GenomeInput
from genodb._app.formats.streams import read_fully
from tests.formats.fasta_samples import Trickle


def converted(content, most=1 << 30, **options):
    return read_fully(GenomeInput(Trickle(content, most), **options), 1 << 26)


def _groups(bases, start):
    return " ".join(bases[at : at + 10] for at in range(start, min(start + 60, len(bases)), 10)).lower()


def genbank(sequences):
    records = (
        f"LOCUS       {name:<16}{len(bases):>12} bp    DNA     linear   BCT 01-JAN-2020\n"
        f"DEFINITION  A genome, whose description\n            goes on.\nACCESSION   {name}\n"
        f"VERSION     {name}.1\nFEATURES             Location/Qualifiers\n"
        f'     source          1..{len(bases)}\n                     /note="ORIGIN // LOCUS"\nORIGIN      \n'
        + "".join(f"{at + 1:>9} {_groups(bases, at)}\n" for at in range(0, len(bases), 60))
        + "//\n"
        for name, bases in sequences.items()
    )
    return "".join(records).encode()


def embl(sequences):
    records = (
        f"ID   {name}; SV 1; linear; genomic DNA; STD; PRO; {len(bases)} BP.\nXX\nAC   {name};\nXX\n"
        f"DE   A genome, whose description\nDE   goes on\nXX\nSQ   Sequence {len(bases)} BP;\n"
        + "".join(
            f"     {_groups(bases, at):<65}{min(at + 60, len(bases)):>10}\n"
            for at in range(0, len(bases), 60)
        )
        + "//\n"
        for name, bases in sequences.items()
    )
    return "".join(records).encode()


def gff(fasta=b""):
    features = b"##gff-version 3\nchr1\ttool\tgene\t1\t9\t.\t+\t.\tID=a;Note=x->y\n"
    return features + (fasta and b"##FASTA\n" + fasta)


def two_bit(sequences, order="<", version=0):
    def runs(pattern, bases):
        found = list(re.finditer(pattern, bases))
        numbers = [len(found), *(run.start() for run in found), *(len(run[0]) for run in found)]
        return struct.pack(f"{order}{len(numbers)}I", *numbers)

    index, body, offset = b"", b"", order + "IQ"[version]
    start = 16 + sum(1 + len(name) + struct.calcsize(offset) for name in sequences)
    for name, bases in sequences.items():
        index += bytes([len(name)]) + name.encode() + struct.pack(offset, start + len(body))
        digits = bases.upper().translate(str.maketrans("TCAGN", "01230")) + "000"
        body += struct.pack(order + "I", len(bases)) + runs("[Nn]+", bases) + runs("[a-z]+", bases) + bytes(4)
        body += bytes(int(digits[at : at + 4], 4) for at in range(0, len(bases), 4))
    return struct.pack(order + "4I", 0x1A412743, version, len(sequences), 0) + index + body


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as bundle:
        for name, text in files.items():
            bundle.writestr(zipfile.ZipInfo(name), text, method)
    return content.getvalue()


def tarred(files):
    """A file whose content is a `str` is a link to that."""
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as bundle:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(text, str):
                entry.type, entry.linkname = tarfile.SYMTYPE, text
                bundle.addfile(entry)
            else:
                entry.size = len(text)
                bundle.addfile(entry, io.BytesIO(text))
    return content.getvalue()
