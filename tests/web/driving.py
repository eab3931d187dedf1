"""What the tests of the page share."""

from tests.strands import reverse_complement

MARKUP = "<img src=x onerror=alert(1)>"


def tile(page, label):
    return page.locator(f".tiles dt:text-is('{label}') + dd")


def rows(page, title):
    return page.get_by_role("region", name=title, exact=True).locator("tbody tr")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def download(page, label):
    with page.expect_download() as started:
        press(page, f"Download {label}")
    return started.value.path().read_text()


def changed(bases, at):
    return bases[:at] + reverse_complement(bases[at]) + bases[at + 1 :]
