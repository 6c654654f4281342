"""The daemon's clock steps, through libfaketime, while the gateways' clocks run on."""

import os
import subprocess
import time
from pathlib import Path

import pytest

from tests.support.daemon import NAVTWIN
from tests.support.load import Load, assert_nothing_lost
from tests.support.servers import wait_for


def test_steps_either_way_lose_nothing_and_blame_no_monitor(stack, fleet, mosquitto, influxdb):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if library is None:
        pytest.skip("needs the Debian package libfaketime")
    site = fleet("retention.readings_days = 1\n")
    offset, draft = site.folder / "offset", site.folder / "draft"
    offset.write_text("+0")
    faked = {
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        # With it, timed waits end at once, and Python's threads do little but trade the GIL.
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    log = stack.enter_context((site.folder / "log").open("w"))
    site.process = subprocess.Popen(
        [NAVTWIN, "run", site.config], stderr=log, env=os.environ | faked
    )
    site.wait()
    with Load(mosquitto.port) as load:
        for count, text in enumerate(("-2h", "+0", "+400d", "+0"), 1):
            load.run_on(0.5)
            draft.write_text(text)
            draft.replace(offset)
            wait_for(lambda count=count: site.log.count("The clock has stepped") == count)
            time.sleep(0.6)  # Silence is looked for twice a second.
    assert_nothing_lost(load, influxdb, site)
    assert site.api("alerts/history") == []
    assert {entry["status"] for entry in site.api("fleet")} == {"ok"}
    site.stop()
