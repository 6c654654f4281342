"""The shipped grouping, inhibition and reminders, on Debian's Alertmanager."""

from tests.support.servers import wait_for
from tests.support.stack import DEPLOY, Alertmanager, tool
from tests.support.webhook import Webhook


def test_the_shipped_files_pass_their_checks():
    assert "SUCCESS" in tool("amtool", "check-config", DEPLOY / "alertmanager/alertmanager.yml")
    assert "SUCCESS" in tool("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")


def alert(name, station=None, severity="warning", **labels):
    """With the labels that the rules give. A station's alert is named as the daemon names it."""
    if station:
        labels = {"station": station, "alert": name} | labels
        name = name.title().replace("_", "")
    return {
        "labels": {"alertname": f"Navtwin{name}", "job": "navtwin", "severity": severity} | labels
    }


def test_what_is_told_together_what_is_left_out_and_what_is_told_again(stack, tmp_path):
    told_together = [
        [
            alert("element_fault", "ARRAY", fault="shifter 1"),
            alert("element_fault", "ARRAY", fault="shifter 2"),
            alert("accuracy_limit", "ARRAY", "alarm"),
        ],
        [alert("off_air", "OFF", "alarm")],
        [
            alert("Down", severity="alarm", shard="0", instance="alone"),
            alert("Unwatched", severity="alarm", shard="0"),
            alert("Down", severity="alarm", shard="1", instance="one of a pair"),
        ],
        [alert("monitor_silent", name, shard="1", monitor="m") for name in ("S1", "S2")],
        [alert("bearing_shift", "UNWATCHED", "alarm", shard="0", monitor="m")],
    ]
    left_out = [
        alert("acknowledged", "ARRAY", "none", alert="element_fault", fault="shifter 3"),
        alert("element_fault", "ARRAY", fault="shifter 3"),
        alert("accuracy_limit", "ARRAY"),
        alert("signal_invalid", "OFF", "alarm", monitor="m"),
        alert("monitor_silent", "OFF", shard="1", monitor="m"),
        alert("monitor_silent", "UNWATCHED", shard="0", monitor="m"),
    ]
    crew = stack.enter_context(Webhook())
    pace = {"group_wait": "2s", "repeat_interval": "1s"}
    alertmanager = stack.enter_context(Alertmanager(tmp_path, f"{crew.url}/crew", **pace))
    alertmanager.post([alert for group in told_together for alert in group] + left_out)

    def content(alerts):
        return frozenset(frozenset(alert["labels"].items()) for alert in alerts)

    def told():
        return [content(body["alerts"]) for body in crew.bodies("/crew")]

    expected = {content(group) for group in told_together}
    wait_for(lambda: set(told()) - expected or all(told().count(group) > 1 for group in expected))
    assert set(told()) == expected
