"""Which format a file is in, where its extension or content settles that."""

import re
from itertools import islice

from .edge_lists import declared_vartype
from .lines import Lines, quoted
from .source import Source

_EXTENSIONS = {"mc": "gset", "rudy": "gset", "sparse": "biqmac", "qs": "biqmac", "tsv": "csv"}
_CONF = re.compile(rb"(?i)#[ \t]*vertices:?\s+bonds")


def detect(source: Source, formats: list[str]) -> str:
    """The format of a text. Signs and factors of two are never guessed."""
    named = _EXTENSIONS.get(source.extension, source.extension)
    if named in formats:
        return named
    start = source.data[:100_000]
    if start.lstrip().startswith(b"{"):
        return "json"
    if _CONF.search(start):
        return "conf"
    lines = Lines.of(Source(source.path, start))
    head = list(islice(lines, 3))
    if not head:
        raise source.error("the file holds no data")
    offset, first = head[0]
    if first[0].lower() == b"p":
        return "qbsolv"
    if (
        any(re.search(rb"[,;]", word) for _, words in head for word in words)
        and len(head[-1][1]) != 3
    ):
        return "csv"
    if len(first) == 3 or declared_vartype(source):
        return "coo"
    if [len(words) for _, words in head[:2]] == [1, 2]:
        return "orlib"
    if len(first) == 2 and b"ObjectiveOffset" in start:
        return "biqmac"
    if len(first) == 2:
        raise source.error(
            "the content fits the formats gset (maximum cut), biqmac (minimise) and "
            "mqlib (maximise); choose one with --format (format=)"
        )
    raise lines.error(
        f"no format starts with {quoted(first)}; name one with --format (format=)", offset
    )
