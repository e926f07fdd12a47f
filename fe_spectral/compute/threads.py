"""A pool of threads for kernels that release the GIL."""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

from fe_spectral.base import system

T = TypeVar("T")
#: Waking a thread costs about as much as streaming this many numbers.
_GRAIN = 100_000


def available_cores() -> int:
    return len(system.usable_cores())


def share(count: int, parts: int, part: int) -> tuple[int, int]:
    """Return the bounds of one of ``parts`` nearly equal ranges; the longer ones come first."""
    size, extra = divmod(count, parts)
    return part * size + min(part, extra), (part + 1) * size + min(part + 1, extra)


def _serve(tasks: SimpleQueue[Any]) -> None:
    while (task := tasks.get()) is not None:
        function, lane, answers = task
        try:
            answers.put((lane, function(lane), None))
        except BaseException as error:
            answers.put((lane, None, error))
        del task, function


class Threads:
    """Runs a function on several lanes at once. Lane 0 is the calling thread."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._queues: list[SimpleQueue[Any]] = []
        self._process = os.getpid()

    def each(self, function: Callable[[int], T], lanes: int) -> list[T]:
        """Return ``[function(lane) for lane in range(lanes)]``; the first lane's exception, if any, is raised."""
        if lanes == 1:
            return [function(0)]
        if self._process != os.getpid():  # a forked child has none of its parent's threads
            self._process = os.getpid()
            self._queues = []
        while len(self._queues) < lanes - 1:
            self._queues.append(SimpleQueue())
            threading.Thread(target=_serve, args=(self._queues[-1],), daemon=True).start()
        answers: SimpleQueue[Any] = SimpleQueue()
        for lane in range(1, lanes):
            self._queues[lane - 1].put((function, lane, answers))
        try:
            first: Any = (0, function(0), None)
        except Exception as error:
            first = (0, None, error)
        outcomes = [first, *sorted((answers.get() for _ in range(1, lanes)), key=lambda answer: answer[0])]
        for _, _, failure in outcomes:
            if failure is not None:
                raise failure
        return [value for _, value, _ in outcomes]

    def lanes_for(self, count: int, work: int) -> int:
        """Return how many lanes pay off for ``count`` items that touch ``work`` numbers in all."""
        return max(1, min(self.count, count, work // _GRAIN))

    def split(self, function: Callable[[int, int, int], T], count: int, work: int) -> list[T]:
        """Share ``range(count)`` out, calling ``function(lane, start, stop)``."""
        lanes = self.lanes_for(count, work)
        return self.each(lambda lane: function(lane, *share(count, lanes, lane)), lanes)

    def close(self) -> None:
        while self._queues:
            self._queues.pop().put(None)

    __del__ = close
