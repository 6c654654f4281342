"""The console, the API, `export` and the Prometheus rules."""

import csv
import io
import json
import subprocess
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import STATIONS, bearings, navtwin
from tests.support.data import ROOT
from tests.support.servers import fetch, program
from twin.live.alerts import SEVERITIES

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_console_shows_the_worst_first_and_says_when_the_daemon_is_gone(site):
    chromium = program("chromium", "chromium")
    site.configure(stations=STATIONS.replace("ident =", f'name = "{MARKUP}"\nident =')).start()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=chromium, args=["--no-sandbox"]
        ).new_page()
        expect.set_options(timeout=30_000)
        errors, requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(site.url)
        expect(page.locator("#tally")).to_have_text("? Unknown: 2")
        site.publish(*bearings(time.time() - 40, 40, shift_deg=2, ident=MARKUP))
        card = page.locator("article").first
        expect(card).to_contain_text("Alarm")
        expect(card).to_contain_text("+2.00°")
        expect(card).to_contain_text(MARKUP)
        expect(page.locator("#alerts")).to_contain_text(MARKUP.upper())
        page.wait_for_selector("path.trace[d*=L]", state="attached")
        assert page.locator("main img").count() == 0
        site.stop()
        expect(page.locator("#trouble")).to_contain_text("does not answer")
    assert errors == []
    assert all(url.startswith(site.url) for url in requests)


def test_the_api_refuses_bad_requests_and_other_sites(site):
    site.start().publish(*bearings(time.time() - 5, 5))
    site.wait_for_readings(5)
    url, as_json = f"{site.url}/api/v1/stations", {"Content-Type": "application/json"}
    assert fetch(f"{url}/XYZ")[0] == 404
    assert fetch(f"{url}/TRC/history", span_s="-1")[0] == 400
    assert fetch(f"{url}/TRC/commission", b"[", as_json)[0] == 400
    assert fetch(f"{url}/TRC/commission", b"{}")[0] == 415
    assert fetch(f"{url}/TRC/commission", b"{}", as_json | {"Origin": "http://a.example"})[0] == 403
    assert fetch(f"{url}/TRC/commission", b"{}", as_json | {"Host": "a.example"})[0] == 403
    assert not site.api("stations/TRC")["monitors"][0]["commissioned"]


def test_export_is_in_time_order_and_text_stays_text(site):
    assert "nothing is stored" in navtwin("export", site.config, code=2).stderr
    late, newest = bearings(1_767_225_600, 2, shift_deg=-0.5, ident='=1+1,"x"')
    site.start().publish(newest, late)
    site.wait_for_readings(2)
    site.stop()
    rows = list(csv.DictReader(io.StringIO(navtwin("export", site.config).stdout)))
    assert [row["time"] for row in rows] == ["2026-01-01T00:00:00Z", "2026-01-01T00:00:01Z"]
    assert float(rows[0]["residual_deg"]) == pytest.approx(-0.5)
    assert rows[0]["ident"] == '\'=1+1,"x"'
    assert site.rows("--station", "MLS31") == []
    assert "no station 'X'" in navtwin("export", site.config, "--station", "X", code=2).stderr


def test_every_rule_fires_and_stays_quiet(tmp_path):
    cases = {
        "Navtwin" + name.title().replace("_", ""): (
            f'navtwin_alert_active{{alert="{name}"}}',
            "_x20 1x20",
        )
        for name in SEVERITIES
    } | {
        "NavtwinDown": ('up{job="navtwin"}', "1x20 0x20"),
        "NavtwinNotReady": ("navtwin_ready", "1x20 0x20"),
        "NavtwinExportStalled": ("navtwin_export_failing", "0x20 1x20"),
        "NavtwinRejects": ("navtwin_rejects_total", "0x20 1+1x20"),
    }
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": series, "values": values}],
            "promql_expr_test": [
                {"expr": "ALERTS", "eval_time": "15m", "exp_samples": []},
                {
                    "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                    "eval_time": "35m",
                    "exp_samples": [{"labels": f'{{alertname="{rule}"}}', "value": 1}],
                },
            ],
        }
        for rule, (series, values) in cases.items()
    ]
    rules = ROOT / "deploy/prometheus/navtwin.rules.yml"
    assert rules.read_text().count("- alert:") == len(cases)
    (tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(rules)], "tests": tests}))
    command = [program("promtool", "prometheus"), "test", "rules", tmp_path / "tests.yml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
