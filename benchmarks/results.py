"""What a benchmark returns, and how it is kept: results/NAME.json."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

SECONDS, BYTES, RATIO = "s", "B", ":1"  # These are scaled for print. Any other unit is printed as it is.


@dataclass
class Row:
    """One figure. The target bounds its ratio to the peer, or the figure itself where no peer is named."""

    work: str
    ours: float
    unit: str
    peer: str = ""
    theirs: float | None = None  # None: the peer is absent
    target: float | None = None
    is_floor: bool = False  # The target is a least value, and the ratio is theirs to ours.

    @property
    def score(self) -> float | None:
        if not self.peer:
            return self.ours
        if self.theirs is None:
            return None
        return self.theirs / self.ours if self.is_floor else self.ours / self.theirs

    @property
    def met(self) -> bool | None:
        if self.target is None or self.score is None:
            return None
        return self.score >= self.target if self.is_floor else self.score <= self.target


def faster(work: str, ours: float, peer: str, theirs: float | None, target: float | None = None) -> Row:
    """Seconds, which should be `target` times fewer than the peer's."""
    return Row(work, ours, SECONDS, peer, theirs, target, is_floor=True)


def within(
    work: str, ours: float, unit: str, peer: str, theirs: float | None, target: float | None = None
) -> Row:
    """A cost, which should be at most `target` times the peer's."""
    return Row(work, ours, unit, peer, theirs, target)


def at_least(work: str, ours: float, unit: str, target: float) -> Row:
    return Row(work, ours, unit, target=target, is_floor=True)


def at_most(work: str, ours: float, unit: str, target: float) -> Row:
    return Row(work, ours, unit, target=target)


@dataclass
class Table:
    """Figures without targets. `show` words a figure for a cell."""

    caption: str
    columns: list[str]
    cells: list[list[str]]


@dataclass
class Plot:
    """One panel of the benchmark's picture. Each series is a list of (x, y)."""

    title: str
    x_label: str
    y_label: str
    series: dict[str, list[tuple[float, float]]]
    log_x: bool = True
    log_y: bool = True
    joined: bool = True  # False draws points alone


@dataclass
class Result:
    title: str
    method: str  # Markdown: what was timed, and how the answers were checked
    rows: list[Row] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    conditions: str = ""  # The harness fills in the date, hardware and commit.

    def save(self, path: Path) -> None:
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(asdict(self), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        fields = json.loads(path.read_bytes())
        for name, kind in (("rows", Row), ("tables", Table), ("plots", Plot)):
            fields[name] = [kind(**item) for item in fields[name]]
        return cls(**fields)


def show(value: float | None, unit: str = "") -> str:
    """Such as `1.25 ms`, `286,150 B`, `19.3 MB` or `612:1`. None is an absent peer's figure."""
    if value is None:
        return "absent"
    if unit == SECONDS and 0 < value < 1:
        value, unit = (value * 1e3, "ms") if value >= 1e-3 else (value * 1e6, "µs")
    elif unit == BYTES and value >= 1e7:
        value, unit = (value / 1e9, "GB") if value >= 1e9 else (value / 1e6, "MB")
    number = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return number + unit if unit in ("", RATIO) else f"{number} {unit}"
