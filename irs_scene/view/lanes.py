"""Work in the background of a window, where only the newest request matters."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from irs_scene import work

# A job yields pairs of a name and a value as it finds them.
Job = Callable[[], Iterator[tuple[str, Any]]]


class _Superseded(Exception):
    pass


class Lane(work.Reporter):
    """A thread that does one job at a time. Jobs that were overtaken while they waited are never begun.

    What a job yields goes to `out`, with the `tag` it was given; an exception goes there under the name "fault".
    """

    def __init__(self, out: SimpleQueue) -> None:
        self._out, self._change, self._closed = out, threading.Condition(), False
        self._waiting: tuple[Job, Any] | None = None
        self._running = self._yielding = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        with self._change:
            return self._running or self._waiting is not None

    def submit(self, job: Job, tag: Any) -> None:
        with self._change:
            self._waiting = job, tag
            self._change.notify()

    def give_way(self) -> None:
        """Called by a job: from here on it is dropped as soon as another waits."""
        self._yielding = True
        self._check()

    def close(self) -> None:
        with self._change:
            self._closed = True
            self._change.notify()
        self._thread.join()

    def _check(self, amount: float = 0) -> None:
        if self._closed or (self._yielding and self._waiting):
            raise _Superseded

    @contextmanager
    def task(self, title: str, total: float) -> Iterator[Callable[[float], None]]:
        self._check()
        yield self._check

    def notice(self, text: str) -> None:
        self._out.put((None, "notice", text))

    def _serve(self) -> None:
        while True:
            with self._change:
                self._running = self._yielding = False
                self._change.wait_for(lambda: self._waiting or self._closed)
                if self._closed or self._waiting is None:
                    return
                (job, tag), self._waiting, self._running = self._waiting, None, True
            try:
                with work.reporting(self):
                    for name, value in job():
                        self._out.put((tag, name, value))
            except _Superseded:
                continue
            except Exception as error:
                self._out.put((tag, "fault", error))
