"""What the daemon really exports, against Prometheus's own lint, the rules and the manual."""

import re

from tests.support.data import ROOT
from tests.support.servers import fetch
from tests.support.stack import RULES, tool


def test_the_metrics_pass_promtool_and_are_those_that_the_rules_and_the_manual_name(
    site, mosquitto
):
    text = fetch(f"{site.configure(mosquitto).start().url}/metrics")[1]
    assert tool("promtool", "check", "metrics", input=text) == ""
    exported = set(re.findall(r"^# TYPE navtwin_(\w+)", text, re.M)) - {"intake_seconds_created"}
    assert set(re.findall(r"navtwin_(\w+?)(?:_bucket)?\b", RULES.read_text())) <= exported
    manual = (ROOT / "docs/prometheus.md").read_text().split("## Metrics")[1].split("\n## ")[0]
    first_cells = "".join(re.findall(r"^\|(.*?)\|", manual, re.M))
    assert set(re.findall(r"`(\w+)`", first_cells)) == exported
