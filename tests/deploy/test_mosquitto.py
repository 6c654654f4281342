"""The shipped settings on Debian's Mosquitto: who may publish what, and what it keeps."""

import shutil
import signal
import socket
import ssl
import time
from contextlib import suppress

import pytest

from tests.support.daemon import STATIONS, bearings, navtwin
from tests.support.servers import Mosquitto, free_port, wait_for
from tests.support.stack import DEPLOY, tool

CERTIFY = DEPLOY / "mosquitto/certify.sh"
TWO_VORS = "".join(
    f'[[stations]]\nid = "{name}"\nkind = "vor"\nfrequency_mhz = 114.2\n'
    'monitors = [{ id = "field", azimuth_deg = 90.0 }]\n'
    for name in ("TRC-2", "TRC")
)


class GuardedMosquitto(Mosquitto):
    """With listeners.conf and the access list, and its folder in place of /etc/mosquitto."""

    def __init__(self, folder):
        super().__init__(folder)
        self.ports = {"password": self.port, "certificate": free_port()}
        self.certs = self.folder / "certs"
        tool(CERTIFY, self.certs, "broker", "127.0.0.1")
        shutil.copy(DEPLOY / "mosquitto/navtwin.acl", self.folder)
        (self.folder / "navtwin.passwords").touch()
        for user in ("navtwin.daemon", "TRC"):
            tool(CERTIFY, self.certs, user)
            (self.folder / user).write_text(f"secret of {user}")
            tool(
                "mosquitto_passwd",
                "-b",
                self.folder / "navtwin.passwords",
                user,
                f"secret of {user}",
            )

    def command(self):
        command = super().command()
        listeners = (
            (DEPLOY / "mosquitto/listeners.conf")
            .read_text()
            .replace("/etc/mosquitto", str(self.folder))
            .replace("listener 8883", f"listener {self.ports['password']} 127.0.0.1")
            .replace("listener 8884", f"listener {self.ports['certificate']} 127.0.0.1")
        )
        shipped = (DEPLOY / "mosquitto/navtwin.conf").read_text()
        (self.folder / "conf").write_text(f"{shipped}user root\n{listeners}")
        return command

    def table(self, way, user=None, **changes):
        """The [mqtt] table of a client."""
        keys = {"ca_file": self.certs / "ca.crt"}
        if user and way == "password":
            keys |= {"username": user, "password_file": self.folder / user}
        elif user:
            keys |= {
                "cert_file": self.certs / f"{user}.crt",
                "key_file": self.certs / f"{user}.key",
            }
        lines = [f'{key} = "{value}"\n' for key, value in (keys | changes).items()]
        return f'[mqtt]\nhost = "127.0.0.1"\nport = {self.ports[way]}\ntls = true\n' + "".join(
            lines
        )


@pytest.fixture
def broker(stack, tmp_path):
    return stack.enter_context(GuardedMosquitto(tmp_path))


def simulate(folder, table, start_s, code=0):
    """Three readings from each of the two stations, TRC's last."""
    (folder / "gateway.toml").write_text(table + TWO_VORS)
    (folder / "scenario.toml").write_text("duration_s = 3")
    files = (folder / "gateway.toml", folder / "scenario.toml")
    return navtwin("simulate", *files, "--start", start_s, code=code)


@pytest.mark.parametrize("way", ["password", "certificate"])
def test_a_station_publishes_only_its_own_topics(site, broker, tmp_path, way):
    start_s = int(time.time()) - 100
    table = broker.table(way, "navtwin.daemon")
    site.config.write_text(f"http.port = {site.http_port}\n{table}{TWO_VORS}")
    site.start().stop()
    # The daemon's session, with its right to read, must outlive a restart of the broker.
    broker.stop()
    broker.start()
    simulate(tmp_path, broker.table(way, "navtwin.daemon"), start_s)
    simulate(tmp_path, broker.table(way, "TRC"), start_s + 10)
    site.start()
    wait_for(
        lambda: site.metric("navtwin_last_reading_timestamp_seconds", station="TRC") == start_s + 12
    )
    site.stop()
    assert [row["station"] for row in site.rows() if row["kind"] == "bearing"] == ["TRC"] * 3
    assert "secret of" not in site.log


def test_a_gateway_with_the_wrong_credentials_is_told_so(broker, tmp_path):
    tool(CERTIFY, tmp_path / "other", "TRC")
    refusals = {
        broker.table("password"): "Not authorized",
        broker.table(
            "password", "TRC", password_file=broker.folder / "navtwin.daemon"
        ): "Not authorized",
        broker.table("password", "TRC", ca_file=tmp_path / "other/ca.crt"): "certificate",
    }
    for table, cause in refusals.items():
        assert cause in simulate(tmp_path, table, 0, code=2).stderr


def test_only_our_authoritys_client_certificates_are_let_in(broker, tmp_path):
    def answer(stem):
        context = ssl.create_default_context(cafile=broker.certs / "ca.crt")
        if stem:
            context.load_cert_chain(f"{stem}.crt", f"{stem}.key")
        plain = socket.create_connection(("127.0.0.1", broker.ports["certificate"]), 30)
        with suppress(OSError), context.wrap_socket(plain, server_hostname="127.0.0.1") as link:
            link.sendall(b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01x")  # CONNECT
            return link.recv(4)
        return b""

    tool(CERTIFY, tmp_path / "other", "TRC")
    stems = (broker.certs / "TRC", None, tmp_path / "other/TRC", broker.certs / "broker")
    assert [answer(stem) for stem in stems] == [b"\x20\x02\x00\x00", b"", b"", b""]


def test_certify_refuses_a_name_that_is_not_plain_and_overwrites_nothing(tmp_path):
    tool(CERTIFY, tmp_path, "TRC")
    key = tmp_path / "TRC.key"
    before = key.read_bytes()
    assert key.stat().st_mode & 0o077 == 0
    assert "exists already" in tool(CERTIFY, tmp_path, "TRC", code=2)
    assert key.read_bytes() == before
    assert "letters" in tool(CERTIFY, tmp_path, "TRC/OU=x", code=2)
    assert "host name" in tool(CERTIFY, tmp_path, "broker", "a,b", code=2)


def test_a_stopped_broker_keeps_all_and_a_killed_one_what_it_last_saved(stack, site, tmp_path):
    """The timed save is replaced by its signal, so that the test decides when it happens."""
    broker = Mosquitto(tmp_path)
    broker.access += "\nautosave_interval 0"
    stack.enter_context(broker)
    start_s, saved = int(time.time()) - 5000, broker.folder / "mosquitto.db"
    site.configure(broker, stations=STATIONS).start().stop()

    site.publish(*bearings(start_s, 1100))  # More than Mosquitto queues by default.
    broker.stop()
    broker.start()
    site.publish(*bearings(start_s + 2000, 10))
    before = saved.stat().st_size
    broker._process.send_signal(signal.SIGUSR1)
    wait_for(lambda: saved.stat().st_size > before)
    site.publish(*bearings(start_s + 3000, 5))  # Acknowledged, and lost.
    broker._process.kill()
    broker._process.wait()

    broker.start()
    site.publish(*bearings(start_s + 4000, 1))
    site.start()
    wait_for(lambda: site.metric("navtwin_last_reading_timestamp_seconds") == start_s + 4000)
    site.wait_for_readings(1100 + 10 + 1)
