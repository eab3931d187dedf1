"""Rewrites the tables and pictures of docs/benchmarks.md from the kept results."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.results import Plot, Result, Row, show

COLUMNS = ["work", "genodb", "beside", "ratio"]
TARGET_COLUMNS = ["target", "met"]  # A run prints these. The manual has the figures alone.


def markdown_table(columns: Sequence[str], cells: Iterable[Sequence[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *cells]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def row_cells(row: Row) -> list[str]:
    peer = ratio = target = met = ""
    if row.peer:
        peer = f"{row.peer}: {show(row.theirs, row.unit)}"
        if row.score is not None:
            ratio = show(row.score) + (" times as fast" if row.is_floor else " times")
    if row.target is not None:
        target = f"{'≥' if row.is_floor else '≤'} {show(row.target, '' if row.peer else row.unit)}"
        met = {True: "yes", False: "**no**", None: "unknown"}[row.met]
    return [row.work, show(row.ours, row.unit), peer, ratio, target, met]


def tables(result: Result, targets: bool = False) -> str:
    columns = COLUMNS + TARGET_COLUMNS * targets
    cells = [row_cells(row)[: len(columns)] for row in result.rows]
    parts = [markdown_table(columns, cells)] if cells else []
    for table in result.tables:
        parts += table.caption, markdown_table(table.columns, table.cells)
    return "\n\n".join(parts)


def section(name: str, result: Result) -> str:
    picture = f"![{'; '.join(plot.title for plot in result.plots)}](plots/{name}.png)" if result.plots else ""
    footer = f"<sub>`python -m benchmarks {name}`: {result.conditions}</sub>"
    return "\n\n".join(filter(None, [f"## {result.title}", tables(result), picture, result.method, footer]))


def draw(plots: Sequence[Plot], path: Path) -> None:
    from matplotlib.figure import Figure

    shared = all(plot.series.keys() == plots[0].series.keys() for plot in plots)
    figure = Figure(figsize=(5 * len(plots), 6 if shared else 5), layout="constrained")
    for number, plot in enumerate(plots, 1):
        axes = figure.add_subplot(1, len(plots), number)
        for index, (label, points) in enumerate(item for item in plot.series.items() if item[1]):
            marker = "os^Dv"[index // 10 % 5]  # Colours repeat after ten.
            axes.plot(*zip(*points, strict=True), marker + "-" * plot.joined, label=label, markersize=4)
        axes.set(title=plot.title, xlabel=plot.x_label, ylabel=plot.y_label)
        axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
        axes.grid(alpha=0.3)
        if not shared:
            axes.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
    if shared:
        figure.legend(handles=axes.get_lines(), fontsize="small", loc="outside lower center", ncols=10)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def replace(page: str, name: str, text: str) -> str:
    """Put `text` between `<!-- name -->` and `<!-- /name -->`, which are appended if the page lacks them."""
    marked = f"<!-- {name} -->\n{text}\n<!-- /{name} -->"
    page, found = re.subn(f"<!-- {name} -->.*?<!-- /{name} -->", lambda _: marked, page, flags=re.DOTALL)
    return page if found else f"{page}\n{marked}\n"


def rewrite(path: Path, results: dict[str, Result]) -> None:
    page = path.read_text(encoding="utf-8")
    for name, result in results.items():
        page = replace(page, name, section(name, result))
        if result.plots:
            draw(result.plots, path.parent / "plots" / f"{name}.png")
    path.write_text(page, encoding="utf-8")
