"""The section `frames`: separately coded frames, end to end, of which a reader takes only those it needs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb._app.store.columns import encode_columns, read_columns


def write_frame_sizes(writer: ContainerWriter, sizes: list[int]) -> None:
    writer.append("sizes", encode_columns([np.array(sizes, np.int64)], level=3))


@dataclass
class CodedFrames:
    container: Container
    offsets: Integers

    @classmethod
    def read(cls, container: Container, count: int) -> Self:
        (sizes,) = read_columns(container, "sizes", 1)
        if len(sizes) != count:
            raise DamagedFileError(container.path, "has contents that do not add up")
        return cls(container, running_sum(sizes))

    def __getitem__(self, frame: int) -> bytes:
        return self.container.array("frames", np.uint8, *self.offsets[frame : frame + 2].tolist()).tobytes()
