"""A pool of threads. The standard one refuses all work once the main thread has ended, though others still run."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any


class Threads(Executor):
    def __init__(self, count: int) -> None:
        self._count, self._is_ending = count, False
        self._threads: list[threading.Thread] = []
        self._tasks: queue.SimpleQueue[tuple[Future[Any], Callable[..., Any], Any] | None] = queue.SimpleQueue()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:  # type: ignore[override]
        task: Future[Any] = Future()
        self._tasks.put((task, function, arguments))
        if len(self._threads) < self._count:
            (thread := threading.Thread(target=self._work, daemon=True)).start()
            self._threads.append(thread)
        return task

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """It always waits for the tasks that have begun, and cancels the others."""
        self._is_ending = True
        for _ in range(self._count):
            self._tasks.put(None)
        for thread in self._threads:
            thread.join()

    def _work(self) -> None:
        for task, function, arguments in iter(self._tasks.get, None):
            if self._is_ending:
                task.cancel()
            if task.set_running_or_notify_cancel():
                try:
                    task.set_result(self._call(function, arguments))
                except BaseException as error:
                    task.set_exception(error)
            del task, function, arguments  # Or an idle thread would keep a finished point's buffers.

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        return function(*arguments)
