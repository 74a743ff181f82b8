"""Parquet files."""

import pyarrow as pa

from parabayes import _limits as limits
from parabayes.data.reading.cells.grid import Grid, from_frame, without_levels
from parabayes.data.reading.formats.file import File, numbered, opening

SIGNATURE = rb"PAR1[\x00-\x1f]"


def from_parquet(file: File) -> Grid:
    from pyarrow import compute, parquet  # Slow to import, and seldom needed.

    source, what = file.source, "a Parquet file"
    file.reading.refuse("sheet", "encoding", "delimiter", source=source, what=what)
    unpacking = f"{source}, while unpacking"
    with opening(source, what):
        about = parquet.read_metadata(pa.BufferReader(file.content))
        limits.COLUMNS.enforce(about.num_columns, source)
        limits.CELLS.enforce(about.num_rows * about.num_columns, source)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        limits.FILE_BYTES.enforce(size, unpacking)
        # A text is stored once however many rows hold it, so it is measured before it is spread.
        paths = [about.schema.column(at).path for at in range(about.num_columns)]
        table = parquet.ParquetFile(pa.BufferReader(file.content), read_dictionary=paths).read()
        size = sum(
            compute.binary_length(chunk.dictionary).take(chunk.indices).sum().as_py() or 0
            for column in table.columns
            for chunk in column.chunks
            if pa.types.is_dictionary(chunk.type)
        )
        limits.FILE_BYTES.enforce(size, unpacking)
        frame = table.to_pandas()
    return from_frame(numbered(without_levels(frame)), file.reading, source)
