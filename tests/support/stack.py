"""Prometheus and Alertmanager with the shipped files, moved to loopback and a quicker pace."""

import json
import re
import subprocess

import yaml

from tests.support.data import ROOT
from tests.support.servers import Prometheus, Server, fetch, program

DEPLOY = ROOT / "deploy"
RULES = DEPLOY / "prometheus/navtwin.rules.yml"
_PACKAGES = {
    "promtool": "prometheus",
    "amtool": "prometheus-alertmanager",
    "systemd-analyze": "systemd",
    "mosquitto_passwd": "mosquitto",
}


def tool(name, *arguments, code=0, **how):
    """All that a Debian tool or one of our scripts prints."""
    command = [program(name, _PACKAGES[name]) if name in _PACKAGES else name, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **how)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def read_yaml(path):
    return yaml.safe_load(path.read_text())


def alerting_rules():
    return [r for group in read_yaml(RULES)["groups"] for r in group["rules"] if "alert" in r]


class Alertmanager(Server):
    def __init__(self, folder, webhook_url, **pace):
        super().__init__(folder)
        settings = read_yaml(DEPLOY / "alertmanager/alertmanager.yml")
        settings["receivers"][0]["webhook_configs"][0]["url"] = webhook_url
        for route in (settings["route"], *settings["route"]["routes"]):
            route |= {"group_wait": "1s", "group_interval": "1s"} | pace
        (self.folder / "conf").write_text(yaml.safe_dump(settings))

    def command(self):
        return [
            program("prometheus-alertmanager", "prometheus-alertmanager"),
            "--config.file=conf",
            "--storage.path=data",
            f"--web.listen-address=127.0.0.1:{self.port}",
            "--cluster.listen-address=",
        ]

    def answers(self):
        return fetch(f"{self.url}/-/ready")[0] == 200

    def post(self, alerts):
        body, headers = json.dumps(alerts).encode(), {"Content-Type": "application/json"}
        status, text = fetch(f"{self.url}/api/v2/alerts", body, headers)
        assert status == 200, text

    def alerts(self):
        return json.loads(fetch(f"{self.url}/api/v2/alerts")[1])


class AlertingPrometheus(Prometheus):
    """The rules' minute of patience becomes four seconds, and their half minute two."""

    def __init__(self, folder, ports, alertmanager=None, settings=None):
        super().__init__(folder, ports[0])
        rules = re.sub(r"for: 1m\b", "for: 4s", RULES.read_text()).replace("[30s]", "[2s]")
        (self.folder / RULES.name).write_text(rules)
        settings = settings or read_yaml(DEPLOY / "prometheus/prometheus.yml")
        settings["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        settings["scrape_configs"][0]["static_configs"] = [_targets(ports)]
        managers = [_targets([alertmanager.port] if alertmanager else [])]
        settings["alerting"] = {"alertmanagers": [{"static_configs": managers}]}
        (self.folder / "conf").write_text(yaml.safe_dump(settings))

    def command(self):
        # An alert lasts four times this, so a slow machine does not resolve it by accident.
        return [*super().command(), "--rules.alert.resend-delay=10s"]


def _targets(ports):
    return {"targets": [f"127.0.0.1:{port}" for port in ports]}
