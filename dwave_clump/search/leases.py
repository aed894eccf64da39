"""A flag that the caller holds up, and that a task in another process can see fall."""

import os
import socket
import sys
import tempfile
import uuid
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol


class Lease(Protocol):
    def held(self) -> bool:
        """Whether the task may go on. Called where the task runs."""

    def release(self) -> None:
        """End the task. Called where the lease was made, perhaps more than once."""


class _ThreadLease:
    def __init__(self) -> None:
        self._held = True

    def held(self) -> bool:
        return self._held

    def release(self) -> None:
        self._held = False


class _FileLease:
    """An empty temporary file. A task on another machine cannot see it, and runs to its end."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="dwave-clump-")
        os.close(handle)
        self._path, self._host = Path(name), socket.gethostname()

    def held(self) -> bool:
        return self._path.exists() or socket.gethostname() != self._host

    def release(self) -> None:
        self._path.unlink(missing_ok=True)


class _DaskLease:
    """An event on the scheduler, which forgets it once it is cleared."""

    def __init__(self, client: Any) -> None:
        from distributed import Event

        self._event = Event(f"dwave-clump-{uuid.uuid4().hex}", client=client)
        self._event.set()

    def held(self) -> bool:
        return bool(self._event.is_set())

    def release(self) -> None:
        self._event.clear()


def dask_client(executor: Executor) -> Any:
    """The client behind an executor from ``Client.get_executor``, else None."""
    module = sys.modules.get("distributed.cfexecutor")
    return (
        vars(executor)["_client"]
        if module and isinstance(executor, module.ClientExecutor)
        else None
    )


def lease_for(executor: Executor) -> Lease:
    if client := dask_client(executor):
        return _DaskLease(client)
    return _ThreadLease() if isinstance(executor, ThreadPoolExecutor) else _FileLease()
