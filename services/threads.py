"""Work that must hold up neither the readings nor the daemon's exit."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import TypeVar

_T = TypeVar("_T")

_SLICE_S = 0.005
_DEFERENCE = 1.25


async def detached(work: Callable[[], _T]) -> _T:
    """Like `asyncio.to_thread`, but nothing waits for the thread once its caller is cancelled."""
    future: Future[_T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


def giving_way(steps: Iterable[_T], least_share: float = 0.02) -> Iterator[_T]:
    """Pauses between steps, to take only the time that others leave: all threads share the GIL."""
    before_s, process_s, own_s = time.monotonic(), time.process_time(), time.thread_time()
    for step in steps:
        yield step
        if (worked_s := time.thread_time() - own_s) < _SLICE_S:
            continue
        busy = (time.process_time() - process_s - worked_s) / (time.monotonic() - before_s)
        share = min(max(1 - _DEFERENCE * busy, least_share), 1.0)
        before_s, process_s, own_s = time.monotonic(), time.process_time(), time.thread_time()
        # Not time.sleep, which fails where libfaketime steps the clock.
        threading.Event().wait(min(worked_s, 2 * _SLICE_S) * (1 / share - 1))
