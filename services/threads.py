"""Work that must hold up neither the readings nor the daemon's exit."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import TypeVar

_T = TypeVar("_T")

_DEFERENCE, _LONGEST_PAUSE_S = 4.0, 0.05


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


def giving_way(steps: Iterable[_T]) -> Iterator[_T]:
    """Pauses between steps, the longer the busier the other threads are: all share the GIL."""
    before_s = time.process_time() - time.thread_time()
    for step in steps:
        yield step
        others_s = time.process_time() - time.thread_time()
        time.sleep(min(_DEFERENCE * max(others_s - before_s, 0.0), _LONGEST_PAUSE_S))
        before_s = others_s
