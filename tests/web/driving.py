"""What the tests of the page share."""

import csv
import io
from urllib.parse import urlencode

from tests.strands import reverse_complement

MARKUP = "<img src=x onerror=alert(1)>"
# Every shown cell and control must lie within the window, and not merely within something that scrolls.
OFF_THE_SCREEN = """() => [...document.querySelectorAll("main :is(td, button, input, select, pre, h1, h2)")]
  .filter((one) => one.getBoundingClientRect().right > innerWidth)
  .map((one) => one.outerHTML.slice(0, 200))"""


def visit(page, server, view, **fields):
    page.goto(f"{server.url}/#/{view}?{urlencode(fields)}")


def search(page, text):
    page.locator("#query").fill(text)
    press(page, "Search")


def tile(page, label):
    return page.locator(f".tiles dt:text-is('{label}') + dd")


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def rows(page, title):
    """Without those that rows open into."""
    return card(page, title).locator("tbody tr:not(.opened, .opened *)")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def download(within, label):
    with getattr(within, "page", within).expect_download() as started:
        press(within, f"Download {label}")
    return started.value.path().read_text("utf-8-sig")


def sheet(within, label="CSV"):
    return list(csv.DictReader(io.StringIO(download(within, label))))


def drop(page, *paths):
    """Drops as a file manager does, since a script cannot put a folder in a drag."""
    page.locator(".drop").scroll_into_view_if_needed()
    box = page.locator(".drop").bounding_box()
    event = {
        "x": box["x"] + 10,
        "y": box["y"] + 10,
        "data": {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1},
    }
    protocol = page.context.new_cdp_session(page)
    for step in ["dragEnter", "dragOver", "drop"]:
        protocol.send("Input.dispatchDragEvent", {"type": step, **event})


def changed(bases, at):
    return bases[:at] + reverse_complement(bases[at]) + bases[at + 1 :]
