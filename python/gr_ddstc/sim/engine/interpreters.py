"""Worker processes for a program that has threads.

A fork would copy the locks that the other threads hold, and could wait for them for ever. The other start methods of
multiprocessing run the user's script again, unless it guards its main code. These workers are plain new interpreters.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from multiprocessing.connection import Connection, Pipe
from typing import Any

from .threads import Threads

PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"], "1")


class Interpreters(Threads):
    """Each of its threads hands a task to an idle process, and waits for the answer.

    A task that the process cannot load, as with a class of the user's script, runs in that thread.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._children: list[tuple[subprocess.Popen[bytes], Connection]] = []
        self._idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()
        try:
            for _ in range(count):
                self._start()
        except BaseException:
            self.shutdown()
            raise

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """It does not wait for the tasks that are running."""
        for child, _ in self._children:
            child.kill()
        super().shutdown()
        for child, connection in self._children:
            child.wait()
            connection.close()

    def _start(self) -> None:
        ours, theirs = Pipe()
        with theirs:
            child = subprocess.Popen(
                [sys.executable, "-c", PROGRAM, str(theirs.fileno()), *map(str, sys.path)],
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD,
                start_new_session=True,  # Ctrl-C and hang-ups are the parent's to handle.
            )
        self._children.append((child, ours))
        self._idle.put(ours)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        connection = self._idle.get()
        try:
            connection.send((function, arguments))
            answer = connection.recv()
        except (EOFError, OSError) as loss:
            raise BrokenExecutor from loss
        finally:
            self._idle.put(connection)
        if answer is None:
            return function(*arguments)
        result, error = answer
        if error:
            raise error
        return result


def serve(descriptor: int) -> None:
    """A worker's life. It ends with its parent, whose end of the connection then closes."""
    with Connection(descriptor) as connection, contextlib.suppress(EOFError, OSError):
        while True:
            task = connection.recv_bytes()
            try:
                function, arguments = pickle.loads(task)
            except (AttributeError, ImportError):
                connection.send(None)
                continue
            answer: tuple[Any, Exception | None]
            try:
                answer = function(*arguments), None
            except Exception as error:
                error.add_note(f"In a worker: {traceback.format_exc()}")
                answer = None, error
            connection.send(answer)
