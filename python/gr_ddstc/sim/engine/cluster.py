"""Runs batches on a Dask cluster, and says when the cluster cannot run them."""

import contextlib
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from ...version import __version__
from .workers import T, Workers, WorkersLost

CONNECT_SECONDS = 10
# Workers that start with the scheduler take about this long to join.
JOIN_SECONDS = 3


class Cluster(Workers):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._had_workers_at: float | None = time.monotonic()
        super().__init__(client.get_executor(pure=False), 2 * max(sum(client.nthreads().values()), 4), 32)

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        import cloudpickle  # It comes with Dask, and carries a function that a user's script or notebook defines.

        try:
            task = cloudpickle.dumps((function, arguments))
        except (TypeError, pickle.PicklingError) as error:
            raise ValueError(f"a callable cannot be sent to the cluster ({error}); let it hold plain data") from error
        return super().submit(_checked_runner(), __version__, task)

    def _look(self) -> None:
        if self._client.status != "running":
            raise WorkersLost(f"the Dask scheduler at {self._address} is lost; start it again")
        if self._client.nthreads():
            self._had_workers_at = time.monotonic()
        elif self._had_workers_at is not None and time.monotonic() > self._had_workers_at + JOIN_SECONDS:
            self._had_workers_at = None
            warnings.warn(
                f"the Dask cluster has no worker, so the run waits. It goes on when you start one: dask worker "
                f"{self._address}",
                RuntimeWarning,
                stacklevel=1,
            )

    def _loss_behind(self, error: BaseException) -> str | None:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return "one batch ended every Dask worker that tried it; give them more memory"
        if isinstance(error, ImportError):
            return f"{error}; install gr-ddstc {__version__} with its dask extra there, and start it again"
        if isinstance(error, CancelledError | OSError) or self._client.status != "running":
            return f"the Dask scheduler at {self._address} is lost; start it again"
        return None


def _checked_runner() -> Callable[[str, bytes], Any]:
    """A nested function travels whole, so it runs where this module is missing. Another release may count otherwise."""

    def run(wanted: str, task: bytes) -> Any:
        from distributed import get_worker

        try:
            version = __import__("gr_ddstc").__version__
        except ImportError:
            version = None
        if version != wanted:
            found = f"gr-ddstc {version}" if version else "no gr-ddstc"
            raise ImportError(f"the Dask worker at {get_worker().address} has {found}")
        function, arguments = pickle.loads(task)
        return function(*arguments)

    return run


@contextlib.contextmanager
def open_cluster(address: str) -> Iterator[Workers]:
    if not address.strip():  # Dask would start a cluster of its own, and open ports.
        raise ValueError("scheduler is empty; give its address, such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs Dask; install it with: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address} ({error}); start one with: dask scheduler") from None
    with _silenced("distributed", "tornado", "asyncio"), client:
        yield Cluster(client, address)


@contextlib.contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """Dask logs a traceback for each task that a lost scheduler leaves behind."""
    names += tuple(name for name in logging.root.manager.loggerDict if name.startswith(names))
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
