import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from genodb import Client
from tests.api.serving import COMMAND, GENOMES, ODD_NAMES, QUERY, REFERENCE, environment, fasta, genodb, scan
from tests.helpers import needs


@pytest.fixture
def both(server):
    """Runs a command on the folder and through the server, which must agree."""

    def run(*arguments, **options):
        local = genodb("--data", server.data, *arguments, **options)
        remote = genodb(*arguments, "--url", server.url, **options)
        assert (local.stdout, local.stderr) == (remote.stdout, remote.stderr)
        return local

    return run


def rows(output):
    return [line.split("\t") for line in output.decode().splitlines()]


def test_search_prints_every_hit(both):
    table = rows(both("search", QUERY, "--queries", "-", stdin=b">probe\nGATT\nACA\n").stdout)
    assert table[0][:6] == ["query", "genome", "sequence", "start", "end", "strand"]
    queries = {QUERY: QUERY, "probe": "GATTACA"}
    assert [row[:6] for row in table[1:]] == [
        [name, *map(str, hit)] for name, query in queries.items() for hit in scan(query)
    ]


@needs("seqkit")
def test_hits_are_those_of_seqkit(server):
    name = ODD_NAMES[2]
    command = ["seqkit", "locate", "--ignore-case", "--bed", "-p", "GATTA", "-p", "ACGT", "-p", QUERY]
    expected = subprocess.run(command, input=fasta(GENOMES[name]), capture_output=True, check=True).stdout
    table = rows(genodb("search", "GATTA", "ACGT", QUERY, "--genome", name, GENODB_URL=server.url).stdout)
    assert sorted((row[2], row[3], row[4], row[5]) for row in table[1:]) == sorted(
        (row[0], row[1], row[2], row[5]) for row in rows(expected)
    )


@needs("samtools")
@pytest.mark.parametrize(("option", "theirs"), [([], []), (["--reverse-complement"], ["-i"])])
def test_regions_are_those_of_samtools(both, tmp_path, option, theirs):
    (tmp_path / "one.fa").write_bytes(fasta(GENOMES["one"]))
    regions = ["chr2", "chr1:19,000", "chr1:1-60", "{chr1}:61-121", "chr2:4,000-9,000"]
    command = ["samtools", "faidx", "-n", "60", *theirs, tmp_path / "one.fa", *regions, "chr1:8-500"]
    ours = both("get", "one", *regions, "--regions", "-", *option, stdin=b"chr1\t7\t500\n")
    assert ours.stdout == subprocess.run(command, capture_output=True, check=True).stdout
    assert ours.stderr.count(b"warning") == 1


def test_lists_and_errors_keep_names_as_text(both):
    assert [row[0] for row in rows(both("list", "--cohort", "odd/names").stdout)] == ["genome", *ODD_NAMES]
    error = both("get", "[red]x[/b]\x1b[2J", status=1).stderr
    assert b"[red]x[/b]" in error and b"\x1b" not in error


def test_adding_is_the_same_on_a_folder_and_through_a_server(writable, tmp_path):
    (tmp_path / "reference.fa").write_bytes(fasta(REFERENCE))
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.fa.gz").write_bytes(gzip.compress(fasta(GENOMES["one"])))
    (tmp_path / "in/a.fna").write_bytes(fasta(GENOMES["two"]))
    (tmp_path / "in/bad.fa").write_bytes(b"@read\nACGT\n+\nIIII\n")
    (tmp_path / "in/c.fasta").write_bytes(fasta(GENOMES["two"]))
    outputs = []
    for target in [[], ["--url", writable.url]]:
        genodb("add-reference", "mine", "reference.fa", *target, cwd=tmp_path)
        options = ["add", *target, "--no-pack", "--reference", "mine", "--cohort", "new"]
        mixed = genodb(*options, "in", "missing.fa", status=1, cwd=tmp_path)
        assert b"FASTQ" in mixed.stderr and b"missing.fa" in mixed.stderr
        assert b"in/a.fna: genome 'a' holds other content" in mixed.stderr
        split = genodb(*options, "--split", "-", stdin=fasta(GENOMES["one"]), cwd=tmp_path)
        again = genodb(*options, "--name", "a", "-", stdin=fasta(GENOMES["one"]), cwd=tmp_path)
        outputs.append([mixed.stdout, sorted(mixed.stderr.splitlines()), split.stdout, again.stdout])
        assert [row[:2] for done in (mixed, split, again) for row in rows(done.stdout)[1:]] == [
            *([name, "added"] for name in ["a", "c", "chr1", "chr2"]),
            ["a", "unchanged"],
        ]
    assert outputs[0] == outputs[1]
    assert (tmp_path / "genodb-data/catalog.sqlite").exists()


@pytest.mark.parametrize("variable", ["GENODB_DATA", "GENODB_URL"])
def test_upkeep(writable, variable):
    def run(*arguments, **options):
        place = str(writable.data) if variable == "GENODB_DATA" else writable.url
        return genodb(*arguments, **options, **{variable: place}).stdout

    with Client(writable.url) as client:
        client.add("extra", fasta(GENOMES["one"]))
        run("cohort", "set", "c", "extra", "--genomes", "-", stdin=b"two\r\nHG002#1\r\n")
        run("cohort", "remove", "c", "two")
        run("remove", "extra")
        assert run("cohort", "show", "c") == b"HG002#1\n"
    assert run("verify").startswith(b"ok")
    assert json.loads(run("stats", "--format", "jsonl"))["genomes"] == len(GENOMES)


@pytest.mark.parametrize(
    "arguments",
    [
        ["search"],
        ["search", "A", "--strand", "[/up]"],
        ["add", "-"],
        ["--url", "localhost", "list", "--data", "b"],
    ],
)
def test_bad_usage_exits_with_2(arguments, tmp_path):
    assert genodb(*arguments, status=2, cwd=tmp_path).stdout == b""


def test_reading_never_makes_a_folder(tmp_path):
    genodb("list", status=1, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def interruptible():
    """A shell's background jobs ignore SIGINT, and commands would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("option", ["--data", "--url"])
def test_a_closed_pipe_and_ctrl_c_are_silent(server, interruptible, option):
    command = [*COMMAND, "search", "A", option, str(server.data) if option == "--data" else server.url]
    for stop, status in [
        (lambda run: run.stdout.close(), 141),
        (lambda run: run.send_signal(signal.SIGINT), 130),
    ]:
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment()
        ) as run:
            run.stdout.read(100)
            stop(run)
            assert (run.wait(30), run.stderr.read()) == (status, b"")


def test_a_terminal_gets_a_progress_bar(server):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "get", "one", "--data", str(server.data)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=environment(TERM="xterm"))
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while data := terminal.read(4096):
            shown += data
    assert b"100%" in shown
    assert done.stdout == fasta(GENOMES["one"])


@pytest.mark.parametrize("arguments", [["search", QUERY], ["get", "one"], ["add", "--name", "one", "-"]])
def test_url_never_imports_the_engine(server, arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--url", server.url, *arguments]
    done = subprocess.run(
        command, input=fasta(GENOMES["one"]), capture_output=True, env=environment(), check=True
    )
    modules = re.findall(r"\| +(\S+)\n", done.stderr.decode())
    assert "httpx" in modules
    assert not [
        name
        for name in modules
        if name.startswith(("numpy", "sqlalchemy", "fastapi", "genodb._app.store", "rich"))
    ]


@needs("curl")
def test_the_demo_serves_what_it_prints_and_leaves_no_folder(tmp_path):
    variables = environment(GENODB_DATA=str(tmp_path / "mine"), TMPDIR=str(tmp_path), no_proxy="*")
    command = [*COMMAND, "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path, env=variables) as demo:
        try:
            printed = ""
            while "Ctrl-C" not in printed and (line := demo.stdout.readline()):
                printed += line
            replies = [
                subprocess.run(line, shell=True, capture_output=True, env=variables, check=True).stdout
                for line in re.findall(r"curl .*", printed)
            ]
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
    # As the variant calls have it.
    assert "27 of 100 in GBR and 9 of 100 in FIN" in printed
    assert "...................G is what 36 of the others" in printed
    assert "in 36 of 200, but not in the reference" in printed
    assert sum(map(int, re.findall(r"identity  in (\d+)", printed))) == 200
    assert [json.loads(reply)["total"] for reply in replies[:2]] == [9, 36]
    assert replies[2].decode() in printed.replace("\n  ", "\n")
    assert json.loads(replies[3])["created"]
    assert list(tmp_path.iterdir()) == []
