"""The cells of a CSV file, whatever its delimiter and decimal mark."""

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice

from .lines import number
from .source import Source

Row = tuple[int, list[str]]

_DELIMITERS = "\t;|,"
HEAD = 30
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?\n')
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MARKED = {mark: re.compile(rf"[-+]?\d*\{mark}\d+(?:[eE][-+]?\d+)?") for mark in ".,"}


class Sheet:
    """The rows of a CSV file with their line numbers, without blank rows and comments."""

    def __init__(self, source: Source) -> None:
        self.source, self._skip = source, 0
        try:
            source.data.decode()
        except UnicodeDecodeError as error:
            line = source.data.count(b"\n", 0, error.start) + 1
            raise source.error(
                "the text is not UTF-8; name its code page with --encoding (encoding=)", line
            ) from None
        if hint := _SEPARATOR_HINT.match(source.data[:12].decode(errors="replace")):
            self.delimiter, self._skip = hint[1], 1
        else:
            self.delimiter = max(_DELIMITERS, key=self._fit)
        self._marks: set[str] | None = None

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self.delimiter)

    def _rows(self, delimiter: str) -> Iterator[Row]:
        text = io.TextIOWrapper(io.BytesIO(self.source.data), "utf-8")
        try:
            reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
        except ValueError:
            raise self.source.error(f"{delimiter!r} cannot separate columns", 1) from None
        try:
            for row in islice(reader, self._skip, None):
                cells = [cell.strip() for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                if cells and not (cells[0].startswith("#") and not ends_in_number(cells)):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise self.source.error(f"unreadable CSV ({error})", reader.line_num) from None

    def _fit(self, delimiter: str) -> int:
        """How many of the first rows the delimiter splits, with a number at their end."""
        try:
            return sum(ends_in_number(cells) for _, cells in islice(self._rows(delimiter), HEAD))
        except ValueError:
            return 0

    def value(self, cell: str, line: int) -> float:
        """A bias. 1,234 and 1.234 are read only where the file shows its decimal mark."""
        text, value = cell.replace("\u2212", "-"), _cell_number(cell)
        if value is None or not math.isfinite(value):
            raise self.source.error(f"{cell[:50]!r} is not a finite number", line)
        if (
            ("," in text or self.delimiter == ";")
            and _THOUSANDS.fullmatch(text)
            and not self._is_decimal(text[-4])
        ):
            raise self.source.error(
                f"{cell!r} could have a decimal or a thousands mark; save it without grouping", line
            )
        return value

    def _is_decimal(self, mark: str) -> bool:
        if self._marks is None:
            cells = (cell for _, row in self for cell in row if not _THOUSANDS.fullmatch(cell))
            self._marks = {
                each
                for cell in cells
                for each in ".,"
                if each in cell and _MARKED[each].fullmatch(cell)
            }
        usual = {","} if self.delimiter == ";" else set()
        return mark in (self._marks or usual)


def _cell_number(cell: str) -> float | None:
    return number(cell.replace("\u2212", "-").replace(",", "."))


def is_number(cell: str) -> bool:
    return _cell_number(cell) is not None


def ends_in_number(cells: list[str]) -> bool:
    return len(cells) > 1 and is_number(cells[-1])
