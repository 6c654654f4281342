"""The unit, judged by systemd-analyze, and its commands run as systemd would run them."""

import re
import shlex
import socket

from tests.support import forks
from tests.support.daemon import NAVTWIN, navtwin
from tests.support.servers import fetch, wait_for
from tests.support.stack import DEPLOY, tool

UNIT = DEPLOY / "systemd/navtwin.service"
INSTALLED = "/opt/navtwin/bin/navtwin"


def settings(key):
    return re.findall(rf"^{key}=(.*)$", UNIT.read_text(), re.M)


def test_systemd_has_nothing_to_say_of_the_unit(tmp_path):
    (tmp_path / UNIT.name).write_text(UNIT.read_text().replace(INSTALLED, str(NAVTWIN)))
    # A misspelt key is only a warning, so the exit code is not enough.
    said = tool("systemd-analyze", "verify", "--recursive-errors=no", tmp_path / UNIT.name)
    assert UNIT.name not in said


def test_its_exposure_is_low():
    assert "OK" in tool("systemd-analyze", "security", "--offline=true", "--threshold=15", UNIT)


def test_its_commands_start_reload_and_stop_the_daemon(stack, site, mosquitto, monkeypatch):
    def arguments(line):
        program, *rest = shlex.split(line.replace("/etc/navtwin/navtwin.toml", str(site.config)))
        assert program == INSTALLED
        return rest

    manager = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(f"\0navtwin-test-{site.http_port}")
    manager.settimeout(40)
    monkeypatch.setenv("NOTIFY_SOCKET", f"@navtwin-test-{site.http_port}")
    monkeypatch.setenv("WATCHDOG_USEC", "400000")

    def hear(word):
        wait_for(lambda: word in manager.recv(4096).decode())

    site.configure(mosquitto)
    site.process = forks.Command(arguments(*settings("ExecStart")))
    hear("READY=1")
    assert fetch(f"{site.url}/healthz")[0] == 200
    hear("WATCHDOG=1")

    site.config.write_text(site.config.read_text().replace('id = "TRC"', 'id = "NEW"'))
    check, send_signal = settings("ExecReload")
    navtwin(*arguments(check))
    tool(*shlex.split(send_signal.replace("$MAINPID", str(site.process.pid))))
    wait_for(lambda: fetch(f"{site.url}/api/v1/stations/NEW")[0] == 200)
    site.process.terminate()
    hear("STOPPING=1")
    assert site.process.wait(30) == 0
