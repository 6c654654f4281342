from collections import Counter
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.twins import START_S, Driver
from twin.live.maintenance import Window
from twin.live.uptime import Uptime, month_at

NEW_YEAR_S = datetime(2027, 1, 1, tzinfo=UTC).timestamp()
SPANS = st.lists(st.tuples(st.integers(1, 30), st.sampled_from([True, False, None])), min_size=1)
WINDOWS = st.lists(st.tuples(st.integers(-80, 200), st.integers(1, 60)), max_size=4)


@given(SPANS, WINDOWS)
def test_availability_matches_a_count_of_every_second(spans, planned):
    windows = [Window(0, NEW_YEAR_S + at, NEW_YEAR_S + at + length) for at, length in planned]
    uptime, time_s, seconds = Uptime(), NEW_YEAR_S - 50, Counter()
    uptime.count(time_s, None, windows)
    for length, up in spans:
        for second_s in range(int(time_s), int(time_s) + length):
            scheduled = any(w.from_s <= second_s < w.until_s for w in windows)
            seconds[second_s >= NEW_YEAR_S, "scheduled" if scheduled else up] += 1
        uptime.count(time_s := time_s + length, up, windows)
    for january in (False, True):
        found = uptime.availability(month_at(NEW_YEAR_S - 1 + january), windows, time_s, False)
        assert found.month == ("2027-01" if january else "2026-12")
        assert [found.up_s, found.outage_s, found.scheduled_s, found.unknown_s] == [
            seconds[january, what] for what in (True, False, "scheduled", None)
        ]


@pytest.mark.parametrize("planned", [False, True])
def test_what_happens_in_a_window_is_no_drift(planned):
    driver = Driver()
    driver.twin.windows = [Window(1, START_S + 3600, START_S + 9 * 3600)] * planned
    driver.send(120, step_s=30, bearing_deg=0.0)
    seen = set()
    for n in range(7 * 120):
        seen.update(driver.send(step_s=30, bearing_deg=0.1 * n / 120))
    seen.update(driver.send(240, step_s=30, bearing_deg=0.0))
    assert seen == (set() if planned else {"drift"})
