"""Lines of numbers: headers one by one, and data lines in bulk."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..kernels.jit import Array
from .source import Source

_COMMENT = re.compile(rb"(?m)^[ \t]*(?:c(?![^ \t\n])|%|//).*")
_OTHER_COMMENT = re.compile(rb"\n[ \t]*[c%/]")
_LOOKALIKES = {"\u00a0".encode(): b" ", "\u2212".encode(): b"-"}
_LARGEST_INDEX = 2**53


def quoted(words: list[bytes]) -> str:
    text = b" ".join(words[:8]).decode(errors="replace")
    return repr(text if len(text) <= 50 else text[:47] + "...")


def number(word: bytes | str) -> float | None:
    """The value of a word, or None if it is no number."""
    try:
        return None if "_" in str(word) else float(word)
    except ValueError:
        return None


@dataclass(frozen=True)
class Lines:
    """The lines of a text between two byte offsets. Blank lines and comments are passed over."""

    source: Source
    text: bytes
    begin: int = 0
    end: int | None = None

    @classmethod
    def of(cls, source: Source) -> "Lines":
        text = source.data
        if not text.isascii():
            for lookalike, plain in _LOOKALIKES.items():
                text = text.replace(lookalike, plain)
        if _COMMENT.match(text) or _OTHER_COMMENT.search(text):
            text = _COMMENT.sub(b"", text)
        return cls(source, text)

    def __iter__(self) -> Iterator[tuple[int, list[bytes]]]:
        """The offset of each line's end, and its words."""
        stream = io.BytesIO(self.text)
        offset = stream.seek(self.begin)
        for line in stream:
            offset += len(line)
            if self.end is not None and offset > self.end:
                return
            if words := line.partition(b"#")[0].split():
                yield offset, words

    def error(self, cause: str, offset: int) -> ValueError:
        """An error in the line that ends at an offset."""
        return self.source.error(cause, self.text.count(b"\n", 0, max(0, offset - 1)) + 1)

    def error_at(self, row: int, cause: str) -> ValueError:
        return self.error(cause, next(islice(self, row, None))[0])

    def header(self, form: str) -> tuple[list[bytes], "Lines"]:
        """The first line's words, as many as in `form`, and the lines after it."""
        for offset, words in self:
            if len(words) != len(form.split()):
                raise self.error(f"expected the header '{form}', found {quoted(words)}", offset)
            return words, Lines(self.source, self.text, offset, self.end)
        raise self.error(f"the file ends before the header '{form}'", len(self.text))

    def counts(self, words: list[bytes]) -> list[int]:
        """The words of the header that these lines follow, as counts."""
        if not all(word.isdigit() and len(word) < 30 for word in words):
            raise self.error(f"the header needs whole numbers, not {quoted(words)}", self.begin)
        return [int(word) for word in words]

    def triples(self) -> tuple[Array, Array, Array]:
        """The columns of lines 'i j w'."""
        try:
            with warnings.catch_warnings(action="ignore"):  # of a text without data
                table = np.loadtxt(
                    io.BytesIO(self.text[self.begin : self.end]), ndmin=2, encoding="latin-1"
                )
        except ValueError:
            table = np.empty((1, 0))
        if table.shape[1] != 3:
            table = np.fromiter(self._parsed(), (np.float64, 3))
        indices, weights = table[:, :2], table[:, 2]
        whole = (indices == np.floor(indices)) & (np.abs(indices) < _LARGEST_INDEX)
        for row in np.flatnonzero(~(whole[:, 0] & whole[:, 1]))[:1]:
            raise self.error_at(row, "an index is not a whole number of at most 15 digits")
        for row in np.flatnonzero(~np.isfinite(weights))[:1]:
            raise self.error_at(row, f"the weight is {weights[row]}")
        return indices[:, 0].astype(np.int64), indices[:, 1].astype(np.int64), weights.copy()

    def _parsed(self) -> Iterator[list[float]]:
        """The slow way, which can say which line is wrong."""
        for offset, words in self:
            values = [number(word) for word in words]
            if len(values) != 3 or None in values:
                raise self.error(f"expected three numbers 'i j w', found {quoted(words)}", offset)
            yield [math.nan if value is None else value for value in values]
