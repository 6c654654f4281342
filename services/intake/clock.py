"""The wall clock, which can step while we run, or be wrong when we start."""

import logging
import time

_log = logging.getLogger(__name__)

_STEP_S = 2.0
_DOUBT_S = 86_400.0


class Clock:
    def __init__(self, last_stored_s: float) -> None:
        self._offset_s = time.time() - time.monotonic()
        self._behind_s, self._doubted_until_s = 0.0, 0.0
        if (behind_s := last_stored_s - time.time()) > _STEP_S:
            _log.warning("The clock is %.0f s behind the store's newest entry", behind_s)
            # How long we were down is not known either.
            self._doubt(behind_s + _DOUBT_S)

    def step_s(self) -> float:
        """How far it has stepped since this was last asked."""
        step_s = time.time() - time.monotonic() - self._offset_s
        self._offset_s += step_s
        if abs(step_s) < _STEP_S:
            return 0.0
        _log.warning("The clock has stepped by %+.0f s", step_s)
        self._doubt(max(self.behind_s() - step_s, 0.0))
        return step_s

    def now_s(self) -> float:
        """Without any step that `step_s` has yet to report."""
        return time.monotonic() + self._offset_s

    def behind_s(self) -> float:
        """How slow it may be. For a day after a step back, the gateways may be the right ones."""
        return self._behind_s if time.monotonic() < self._doubted_until_s else 0.0

    def _doubt(self, behind_s: float) -> None:
        self._behind_s, self._doubted_until_s = behind_s, time.monotonic() + _DOUBT_S
