"""One answer reads only the chunks of a reference, and of its tree, that it needs."""

import io
import re
from collections import Counter

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.upkeep.compact import compact
from genodb._app.runtime import container
from tests.helpers import random_bases
from tests.operations.archive_samples import add, fasta, get, hits, open_archive


def test_a_region_and_a_search_leave_most_of_a_soft_masked_reference_unread(tmp_path, monkeypatch):
    bases = re.sub("A.{9}", lambda found: found[0].lower(), random_bases("soft", 4_000_000))
    with open_archive(tmp_path) as archive:
        add_reference(archive, "ref", io.BytesIO(text := fasta(chr1=bases)))
        add(archive, "one", text)
        compact(archive)
    checked, check = Counter(), container._check_chunk

    def count(path, *rest):
        checked[path] += 1
        check(path, *rest)

    monkeypatch.setattr(container, "_check_chunk", count)
    with open_archive(tmp_path) as archive:
        assert get(archive, "one", "chr1:1-60") == b">chr1:1-60\n%b\n" % bases[:60].encode()
        assert len(hits(archive, bases[500:514])) >= 1
    (tree,) = tmp_path.glob("index/*.tree0")
    for path in tree, tmp_path / "blobs" / tree.stem:
        assert 0 < checked[path] < path.stat().st_size // container.CHUNK_SIZE * 0.7
