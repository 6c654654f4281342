"""The cases of `navtwin validate`."""

import pytest

from twin.evidence.registry import all_cases


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: f"{case.report.key}: {case.topic}")
def test_no_figure_is_unexpected(case):
    figures = list(case.compute())
    assert figures
    assert [figure for figure in figures if figure.verdict == "unexpected"] == []
