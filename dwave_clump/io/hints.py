"""What the user says about a file: the keywords of `read_model`, which check themselves."""

from dataclasses import dataclass
from typing import Any

import dimod

from ..checks import one_of, optional, switch, whole
from .source import MAX_BYTES


@dataclass
class Hints:
    format: str | None = None
    vartype: Any = None
    maximize: bool = False
    problem: int | None = None
    layout: str | None = None
    encoding: str | None = None
    max_bytes: int = MAX_BYTES
    header: bool | None = None
    as_: str | None = None

    def __post_init__(self) -> None:
        self.vartype, self.encoding = _vartype(self.vartype), _encoding(self.encoding)
        switch("maximize", self.maximize)
        optional(whole, "problem", self.problem, 1)
        optional(one_of, "layout", self.layout, ("edges", "matrix"))
        whole("max_bytes", self.max_bytes, 1)
        optional(switch, "header", self.header)
        optional(one_of, "as_", self.as_, ("max-cut", "independent-set", "clique"))


def _vartype(vartype: Any) -> Any:
    spelled: Any = vartype.upper() if isinstance(vartype, str) else vartype
    try:
        return None if vartype is None else dimod.as_vartype(spelled)
    except TypeError:
        raise ValueError(f"vartype must be 'SPIN' or 'BINARY', not {vartype!r}") from None


def _encoding(encoding: str | None) -> str | None:
    try:
        "".encode("utf-8" if encoding is None else encoding)
        return encoding
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is not known") from None
