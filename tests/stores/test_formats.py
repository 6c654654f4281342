"""A store of each released format opens whole. Never remake one: add the next."""

import lzma
from pathlib import Path

import pytest

from tests.support.daemon import BEARING
from tests.support.servers import wait_for

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", [1])
def test_a_stored_format_opens_whole(site, version):
    (site.folder / "data").mkdir()
    stored = lzma.decompress((HERE / f"format-{version}.sqlite3.xz").read_bytes())
    (site.folder / "data/navtwin.sqlite3").write_bytes(stored)
    site.configure(stations=(HERE / "stations.toml").read_text())
    rows = site.rows()
    assert len(rows) == 66

    site.start()
    assert site.alerts() == ["bearing_shift", "element_fault", "element_fault"]
    assert site.api("alerts")[0]["since"] == "2026-01-01T00:00:16Z"
    assert site.api("stations/TRC")["monitors"][0]["reference_deg"] == 235.0349
    assert [entry["reason"] for entry in site.api("rejects")] == ["malformed"]
    repairs = wait_for(lambda: site.api("stations/MLS31")["repairs"])
    assert [(repair["shifter"], repair["kind"]) for repair in repairs] == [
        (8, "stuck_bit"),
        (5, "open"),
    ]

    # The baselines still judge: the healthy sweeps and bearings, sent again later, clear it all.
    healthy = [row for row in rows if row["time"] < "2026-01-01T00:00:16"]
    for number, row in enumerate(row for row in healthy if row["kind"] in ("bearing", "frames")):
        topic = BEARING if row["kind"] == "bearing" else "navtwin/v1/MLS31/near/frames"
        site.publish((topic, row | {"time": 1_767_226_000 + number}))
    wait_for(lambda: site.alerts() == ["readback_mismatch"])
    site.stop()
