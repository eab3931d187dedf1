"""Settings for `make docs`. The site is built from the top of the repository, and opens with the README."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = "genodb"
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**", "app/cli/demo_data/README.md"]
exclude_patterns = [".*", "build", "bench-data"]
extensions = ["myst_parser"]
myst_heading_anchors = 3  # GitHub's anchors, so that a link works in both places
highlight_language = "text"
smartquotes = False  # The mark in 5' is a prime.

html_theme = "furo"  # It brings all its own files, and asks no other host for any.
html_title = project
html_copy_source = html_show_copyright = html_use_index = False


def add_menu(app: Sphinx, name: str, source: list[str]) -> None:
    """The menu repeats the README's list of pages. So a page that the README omits fails the build."""
    if name == root_doc:
        for part in source[0].partition("\n## Documentation\n")[2].split("\n### ")[1:]:
            pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", part))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{pages}\n```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_index)
