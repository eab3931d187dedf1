"""Fuzz targets for the readers of metadata, queries and primers."""

import io
import re

from genodb._app.formats.sequences.queries import read_oligos, unwrapped
from genodb._app.formats.streams import Input
from genodb._app.formats.tables.primers import read_pairs
from genodb._app.formats.tables.sheets import as_sheet, read_table, write_sheet
from tests.faults.mutations import mutate_bytes

WORDS = [
    *(bytes([byte]) for byte in b"\t\n\r,;|\"' #>=:-./_[(I19\xa0"),
    b"5'-",
    b"_F",
    b"sep=",
    "\u00b2".encode(),
]
ONE, TWO = b"GACCCCAAAATCAGCGAAAT", b"TCTGGTTACTGCCAGTTGAATCTG"
OLIGOS = [
    b"N1\t%b\t%b\n",
    b"gyrA %b\nvanA %b\n",
    b"%b\n%b\n",
    b">N1_F\n5'-%b-3'\n>N1_R\n%b\n",
    b"Order\nWell,Name,Sequence\nA1,N1_F,/56-FAM/%b\nA2,N1_R,%b\nA3,,\n",
    b"Gene;Side;Primer\nN1;F;%b\n;R;%b\n",
    b"c\t1\t21\ts_1_LEFT\t1\t+\t%b\nc\t50\t74\ts_1_RIGHT\t1\t-\t%b\n",
]
TABLES = [
    b"id;ct;count;date\na;21,5;1.200;13.02.2020\nb;30;1 234,5;5-Mar-20\n",
    b'Title\nid,lineage,note,date\na,4.10,"x, =y",43895\nb,4.2.1,\'=1+1,43896.5\n',
    b"id\tn\tday\na\t1,234,567\t2/13/2020 10:00\nb\t1e5\t2020/3/5\n",
]


def oligos(chance):
    """What is accepted must be IUPAC codes, or else a place."""
    content = mutate_bytes(chance, chance.choice(OLIGOS) % (ONE, TWO), WORDS)
    source = Input(io.BytesIO(content))
    if chance.random() < 0.5:
        found = [one.sequence or (one.place and "A") for one in unwrapped(list(read_oligos(source, [])))]
    else:
        pairs = read_pairs(
            source, lambda some: [one._replace(sequence=one.sequence or "A") for one in some], []
        )
        found = [primer for _, *primers in pairs for primer in primers]
    assert found
    assert all(re.fullmatch("(?i)[ACGTURYSWKMBDHVN]+", bases) for bases in found)


def table(chance):
    """What is accepted must be a rectangle, which is written with no live formula."""
    sheet = read_table(io.BytesIO(mutate_bytes(chance, chance.choice(TABLES), WORDS)), as_sheet, [])
    sheet.standardise(range(1, len(sheet.columns)), None)
    assert {len(row) for row in sheet.rows} == {len(sheet.columns)}
    assert not any(re.match(rb'"?[=@]', write_sheet([[cell]], ",")) for row in sheet.rows for cell in row)
