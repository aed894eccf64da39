"""What this process may use: cores and memory."""

import os
from functools import cache
from pathlib import Path

_UNKNOWN_MEMORY = 2**47


def _numbers_in(*paths: str) -> list[int]:
    """The numbers in those of some control-group files that exist."""
    words = []
    for path in paths:
        try:
            words += Path("/sys/fs/cgroup", path).read_text().split()
        except OSError:
            continue
    return [int(word) for word in words if word.isdigit()]


@cache
def _core_quota() -> int | None:
    quota = _numbers_in("cpu.max", "cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")
    return -(-quota[0] // quota[1]) if len(quota) == 2 else None


def cores() -> int:
    """The cores that this process may run on, within a container's quota."""
    allowed = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return min(allowed, _core_quota() or allowed)


@cache
def memory() -> int:
    """The bytes installed, within a container's limit."""
    installed = _UNKNOWN_MEMORY
    if hasattr(os, "sysconf"):
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([installed, *_numbers_in("memory.max", "memory/memory.limit_in_bytes")])


def require_memory(needed: float, purpose: str) -> None:
    """Raise MemoryError, with the amounts, if the machine has fewer bytes than needed."""
    if needed > memory():
        raise MemoryError(
            f"{purpose} needs about {needed / 2**30:,.1f} GiB, "
            f"and this machine has {memory() / 2**30:,.1f} GiB"
        )
