"""A server with tokens, whose cohort `ours` may share its packs, names and columns with others."""

from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import pytest

from genodb import Client
from tests.api.serving import GENOMES, REFERENCE, Server, fasta, serving

PRIVATE = "GATTACACATTAGGATCCAAGTCAGGCTTAAGCTAGCATCGATTTGCACGGTACCATGA"  # Only hidden genomes have it.
OURS = {"sample-1": fasta(GENOMES["one"]), "sample-3": fasta(GENOMES["two"])}
THEIRS = {
    "sample-0": fasta(GENOMES["HG002#1"] | {"plasmid": PRIVATE}),
    "sample-2": fasta(GENOMES["one"]),
    "sample-4": fasta(GENOMES["two"] | {"plasmid": PRIVATE}),
}
TOKENS = {
    "read": ("read", []),
    "write": ("write", []),
    "limited read": ("read", ["ours"]),
    "limited write": ("write", ["ours"]),
}


@dataclass
class Guarded:
    server: Server
    http: httpx.Client
    tokens: dict
    admin: Client

    def ask(self, token, method, path, headers=(), **options):
        """`token` is the name of one, its text, or None."""
        bearer = {"Authorization": f"Bearer {self.tokens.get(token, token)}"} if token else {}
        return self.http.request(method, path, headers=bearer | dict(headers), **options)


def http_to(server):
    return httpx.Client(base_url=server.url, trust_env=False, verify=False, timeout=60)


@contextmanager
def guarded(folder, genomes):
    """The first three genomes are packed, and the rest loose."""
    with serving(folder) as server, http_to(server) as http:
        tokens = {"admin": http.post("/v1/tokens", json={"name": "admin", "scope": "admin"}).json()["token"]}
        with Client(server.url, token=tokens["admin"]) as admin:
            admin.add_reference("ref", fasta(REFERENCE))
            for name in sorted(genomes):
                admin.add(name, genomes[name], cohorts="ours" if name in OURS else "others")
                if name == max(early for early in genomes if early < "sample-3"):
                    admin.compact()
            admin.import_metadata(b"genome,country\nsample-1,Peru\nsample-3,Chile\n")
            if "sample-0" in genomes:
                admin.change_cohort("others", add="sample-1")
                admin.import_metadata(b"genome,country,county\nsample-0,Fiji,Ba\nsample-2,Peru,Ica\n")
            for name, (scope, cohorts) in TOKENS.items():
                tokens[name] = admin.create_token(name, scope=scope, cohorts=cohorts).token
            yield Guarded(server, http, tokens, admin)


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """Tests must leave it as they found it."""
    with guarded(tmp_path_factory.mktemp("crowded"), OURS | THEIRS) as served:
        yield served
