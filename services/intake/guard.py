"""Keeps one twin's failure from the other stations.

Unguarded, it would end the daemon, and the same reading or sweep would end it again at each start.
"""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from twin.live.base import Twin

_log = logging.getLogger(__name__)


def note_failure(twin: Twin, work: str) -> None:
    """Call it while handling the exception. Of a run of failures, only the first is logged."""
    if not twin.failed:
        _log.exception("%s: the twin failed on %s", twin.station.id, work)
    twin.failed = True


@contextmanager
def guarded(twin: Twin, work: str) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error:
        raise
    except Exception:
        note_failure(twin, work)
