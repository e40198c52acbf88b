"""Where batches run: on this machine's cores, or on a Dask cluster (cluster.py)."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ... import validation
from .interpreters import Interpreters
from .threads import Threads

LOOK_SECONDS = 1.0
T = TypeVar("T")


class WorkersLost(RuntimeError):
    """What runs the batches is gone, or cannot run them."""


class Workers:
    def __init__(self, executor: Executor, tasks_in_flight: int, most_batches_per_task: int) -> None:
        self._executor = executor
        self.tasks_in_flight, self.most_batches_per_task = tasks_in_flight, most_batches_per_task

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        with self._naming_losses():
            return self._executor.submit(function, *arguments)

    def result(self, task: Future[T]) -> T:
        with self._naming_losses():
            while True:
                with contextlib.suppress(TimeoutError):
                    task.exception(LOOK_SECONDS)
                if task.done():
                    return task.result()
                self._look()

    def _look(self) -> None:
        """Called now and then while a result does not come."""

    def _loss_behind(self, error: BaseException) -> str | None:
        if isinstance(error, BrokenExecutor):
            return "a worker was killed; if the memory ran out, use fewer workers"
        return None

    @contextlib.contextmanager
    def _naming_losses(self) -> Iterator[None]:
        try:
            yield
        except WorkersLost:
            raise
        except Exception as error:
            if loss := self._loss_behind(error):
                raise WorkersLost(loss) from error
            raise


@contextlib.contextmanager
def open_workers(workers: int | None, scheduler: str | None, processes: bool = False) -> Iterator[Workers]:
    if scheduler is not None:
        from .cluster import open_cluster

        if workers is not None:
            raise ValueError(f"workers is {workers}, but a scheduler brings its own; leave workers out")
        with open_cluster(scheduler) as cluster:
            yield cluster
        return
    count = _usable_cores() if workers is None else validation.whole("workers", workers, 1, 1024)
    # Threads suffice where the time goes into the kernels, which release the GIL.
    # The workers of a multiprocessing.Pool fill the cores themselves.
    is_parallel = processes and count > 1 and not multiprocessing.current_process().daemon
    with _ONE_BLAS_THREAD.held(), contextlib.ExitStack() as stack:
        if is_parallel and _has_one_thread():
            pool = stack.enter_context(_forked(count))
        else:
            pool = stack.enter_context(Interpreters(count) if is_parallel else Threads(count))
        yield Workers(pool, 2 * count, 1 if processes else 8)


class _BlasLimit:
    """The workers fill the cores already, so BLAS threads would only spin.

    The limit is the whole process's, so of runs that overlap, the first sets it and the last lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._runs, self._lift = threading.Lock(), 0, contextlib.ExitStack()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._runs:
                self._lift.enter_context(threadpool_limits(1, "blas"))
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    self._lift.close()


_ONE_BLAS_THREAD = _BlasLimit()


def _has_one_thread() -> bool:
    """Python does not know of the threads of a flowgraph or a GUI, so Linux is asked."""
    return os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1


@contextlib.contextmanager
def _forked(count: int) -> Iterator[Executor]:
    """These start at once, and share their parent's memory."""
    from concurrent.futures import ProcessPoolExecutor  # The import fails once the main thread has ended.

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), initializer=_serve_parent)
    try:
        pool.submit(int)  # It forks them all now, before a progress bar starts its thread.
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # Nobody wants its batch any more.
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _serve_parent() -> None:
    """Ctrl-C and hang-ups are the parent's to handle, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
