from genodb._app.formats.variants._batch import Batch

def read_lines(
    batch: Batch, content: bytes, size: int, numbers: dict[str, int]
) -> tuple[int, tuple[bytes, bool] | None]: ...
