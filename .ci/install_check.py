"""Installs genodb as users do, from a wheel and from git, and runs the demo outside the checkout."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import urllib.request
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GENODB_"))
}


def run(*command: str | Path, folder: Path) -> None:
    subprocess.run(command, cwd=folder, env=ENVIRONMENT, check=True)


def check_demo(folder: Path) -> None:
    """The demo must answer the first search that it prints, serve the page, and stop cleanly."""
    command = [str(folder / "bin/genodb"), "demo", "--port", "0"]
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
            for file in "", "page/views/search.js", "page/vendor/chart.umd.min.js":
                opener.open(address[0].partition("v1/")[0] + file).close()
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate()
            watchdog.cancel()
    if not hits or demo.returncode:
        sys.exit(f"The demo found {hits} hits and exited with {demo.returncode}.")


def check(requirement: str, folder: Path) -> None:
    run(sys.executable, "-m", "venv", folder, folder=folder.parent)
    run(folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check", requirement, folder=folder)
    check_demo(folder)
    check_demo(folder)
    print(f"The demo runs twice after installing {requirement}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # `build` makes the source distribution first, and the wheel from that.
        run(sys.executable, "-m", "build", "--quiet", "--outdir", scratch, CHECKOUT, folder=scratch)
        check(str(next(scratch.glob("*.whl"))), scratch / "from-wheel")
        check(f"git+{CHECKOUT.as_uri()}", scratch / "from-git")


if __name__ == "__main__":
    main()
