from hypothesis import given
from hypothesis import strategies as st

from tests.support.twins import START_S, Driver
from twin.live.readings import Bearing


def missed(*times_and_numbers):
    twin = Driver().twin
    for second, seq in times_and_numbers:
        twin.observe("m", Bearing(time=START_S + second, seq=seq, bearing_deg=0.0), START_S + 99)
    return twin.state.monitors["m"].missed


@given(st.lists(st.integers(0, 60), max_size=80))
def test_only_what_never_came_is_missed_in_any_order_and_with_repeats(numbers):
    numbers = [0, *numbers]
    assert missed(*((n, n) for n in numbers)) == max(numbers) + 1 - len(set(numbers))


def test_a_restarted_counter_neither_opens_nor_fills_a_gap():
    assert missed((0, 0), (10, 10), (20, 0), (30, 1)) == 9
    assert missed((0, 0), (10, 10), (20, 5), (20, 5)) == 9
    assert missed((0, 0), (1, 2**40)) == 0
