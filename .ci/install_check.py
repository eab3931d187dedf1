"""Tries genodb as users get it, outside the checkout: editable, as the given wheel, and from git.

Run it with the Python of an editable install, as `make install-check` does. Commit first: git installs HEAD.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import urllib.request
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
BUILDING = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GENODB_"))
}
ENVIRONMENT = BUILDING | {"PATH": "/nowhere", "CC": "/nowhere/cc"}  # no compiler, nor any other program
OLDEST_GLIBC = "manylinux_2_17"  # CentOS 7's, which is also the oldest that numpy 2 has wheels for

# A user's script. It has the name of a folder that genodb installs inside itself.
APP = """
import random

import genodb

bases = "".join(random.Random(0).choices("ACGT", k=2000))
with genodb.open("store", create=True) as archive:
    archive.add_reference("reference", f">chr1\\n{bases}\\n".encode())
    archive.add("sample", f">contig\\n{bases[100:]}\\n".encode())
    print(archive.search(bases[500:532]).to_pandas())
"""


def run(*command: str | Path, folder: Path, environment: dict[str, str] = ENVIRONMENT) -> str:
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def expect(is_right: object, complaint: str) -> None:
    if not is_right:
        sys.exit(complaint)


def check_files(prefix: Path, folder: Path) -> None:
    """There is one package. It holds every file of the source, and each kernel compiled."""
    python = prefix / "bin/python"
    find = (
        "import importlib.util as u; print(*filter(None, map(u.find_spec, ['app', 'migrations', 'tests'])))"
    )
    expect(not (others := run(python, "-c", find, folder=folder).strip()), f"It also installs {others}")
    package = Path(run(python, "-c", "import genodb; print(*genodb.__path__)", folder=folder).strip())
    for source, place in (
        ("genodb", package),
        ("app", package / "_app"),
        ("migrations", package / "_migrations"),
    ):
        for name in run("git", "ls-files", folder=CHECKOUT / source, environment=BUILDING).splitlines():
            if not name.endswith((".pxd", ".h")):
                expect(any(place.glob(name.replace(".pyx", ".*.so"))), f"{source}/{name} is not installed")
    if package != CHECKOUT / "genodb":
        expect(any(package.parent.glob("genodb-*.dist-info/licenses/LICENSE")), "It has no licence.")


def check_script(prefix: Path, folder: Path) -> None:
    """Beside a user's app.py, the library works, and `python -m genodb` migrates a released store."""
    python = prefix / "bin/python"
    (folder / "app.py").write_text(APP)
    printed = run(python, "app.py", folder=folder)
    expect(re.search(r"sample +contig +400 +432 +\+", printed), f"app.py printed:\n{printed}")
    shutil.copytree(CHECKOUT / "tests/faults/format1/store", folder / "released")
    run(python, "-m", "genodb", "verify", "--data", "released", folder=folder)


def check_demo(prefix: Path, folder: Path) -> None:
    """The demo must answer the first search that it prints, serve the page, and stop cleanly."""
    command = [str(prefix / "bin/genodb"), "demo", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as demo:
        watchdog = threading.Timer(120, demo.kill)
        watchdog.start()
        try:
            assert demo.stdout is not None
            addresses = (re.search(r"http://\S+/v1/search\?[^']+", line) for line in demo.stdout)
            address = next(filter(None, addresses), None)
            if address is None:
                sys.exit("The demo ended before it served.")
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(address[0]) as reply:
                hits = json.load(reply)["total"]
            for file in "", "page/views/search.js", "page/vendor/chart.umd.min.js", "docs", "openapi.json":
                opener.open(address[0].partition("v1/")[0] + file).close()
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate()
            watchdog.cancel()
    expect(hits and not demo.returncode, f"The demo found {hits} hits and exited with {demo.returncode}.")


def check(prefix: Path, way: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for step in check_files, check_script, check_demo, check_demo:  # The second demo finds its store.
            step(prefix, Path(folder))
    print(f"genodb works when installed {way}", flush=True)


def install(address: str, prefix: Path, environment: dict[str, str]) -> Path:
    run(sys.executable, "-m", "venv", prefix, folder=prefix.parent)
    pip = [str(prefix / "bin/pip"), "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    run(*pip, f"genodb[pandas] @ {address}", folder=prefix, environment=environment)
    return prefix


def main(wheel: Path) -> None:
    expect(OLDEST_GLIBC in wheel.name, f"{wheel.name} needs a newer glibc than {OLDEST_GLIBC}.")
    check(Path(sys.prefix), "as editable")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        check(install(wheel.as_uri(), scratch / "from-wheel", ENVIRONMENT), "from a wheel, with no compiler")
        # An older pip refuses an address that has no host.
        address = CHECKOUT.as_uri().replace("file://", "git+file://localhost")
        check(install(address, scratch / "from-git", BUILDING), "from git")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
