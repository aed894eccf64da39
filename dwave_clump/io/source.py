"""A file's content: decompressed within a limit, and decoded to UTF-8 with LF line ends."""

import bz2
import codecs
import gzip
import lzma
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MAX_BYTES = 2**31
_BLOCK = 2**24
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"BZh9": bz2.open,
}
_COMPRESSED = (".gz", ".xz", ".bz2")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Source:
    """A file's name and its bytes."""

    path: Path
    data: bytes

    @property
    def extension(self) -> str:
        """The last extension but that of compression, in lower case and without the dot."""
        path = self.path.with_suffix("") if self.path.suffix.lower() in _COMPRESSED else self.path
        return path.suffix.lower().removeprefix(".")

    def error(self, cause: str, line: int | None = None) -> ValueError:
        return ValueError(f"{self.path}{'' if line is None else f', line {line}'}: {cause}")


def read_source(path: Path, max_bytes: int) -> Source:
    """Read a file, recognising compression by its content."""
    blocks, size, failed = [], 0, Source(path, b"").error
    with path.open("rb") as raw:
        start = raw.peek(8)
        opener = next(
            (opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None
        )
        stream = opener(raw) if opener else raw
        try:
            while size <= max_bytes and (block := stream.read(_BLOCK)):
                blocks.append(block)
                size += len(block)
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise failed(f"the file is damaged or cut short ({error})") from None
    if size > max_bytes:
        raise failed(f"the content is larger than the limit of {max_bytes:,} bytes")
    return Source(path, b"".join(blocks))


def as_text(source: Source, encoding: str | None) -> Source:
    """The same text in UTF-8. Bytes of an unnamed code page stay, as they matter only in labels."""
    data = source.data
    if encoding := _marked_encoding(data) or encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise source.error(f"the text is not valid {encoding}") from None
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        raise source.error("this is not a text file", data.count(b"\n", 0, data.index(b"\0")) + 1)
    return Source(source.path, data.rstrip(b"\x1a"))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if len(data) >= 4 and data[0] and data[2] and not data[1] and not data[3]:
        return "utf-16-le"
    if len(data) >= 4 and data[1] and data[3] and not data[0] and not data[2]:
        return "utf-16-be"
    return "utf-8" if data.startswith(codecs.BOM_UTF8) else None
