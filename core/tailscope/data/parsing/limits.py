"""What the reader accepts."""

from tailscope.errors import InputError

MOST_BYTES = 200 * 2**20
MOST_UNPACKED_BYTES = 600 * 2**20
MOST_ROWS = 5_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 100_000_000
MOST_PREAMBLE = 1_000  # lines above the first row of data
MOST_DEPTH = 200  # of JSON
ACCEPTED = (
    "Tailscope reads delimited text (such as CSV), Excel (xlsx, xls), OpenDocument (ods), Parquet and JSON, "
    "also in a zip or gzip archive."
)


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MOST_BYTES // 2**20} MB. "
            "Keep only the columns you need, or save it as Parquet."
        )


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to {size / 2**20:,.0f} MB; the limit is {MOST_UNPACKED_BYTES // 2**20} MB. "
            "Export the columns you need as CSV."
        )


def check_size(rows: int, columns: int, preamble: int = MOST_PREAMBLE) -> None:
    if rows > MOST_ROWS + preamble:
        raise InputError(f"The file has {rows:,} rows; the limit is {MOST_ROWS:,}. Use a shorter period.")
    if columns > MOST_COLUMNS:
        raise InputError(
            f"The file has {columns:,} columns; the limit is {MOST_COLUMNS:,}. "
            "Keep only those you need, with one observation to a row."
        )
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"The file spans {rows * columns:,} cells; the limit is {MOST_CELLS:,}. "
            "Keep only the columns you need."
        )
