"""The time and memory of `replay` against the size of the log, and against a plain script."""

import csv
import json
import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyproj import Geod
from scipy import signal

ROWS = (100_000, 1_000_000)
RATE_HZ = 50
BIAS_DEG = 0.7
LIMIT_BYTES = 10**9


def peer(path, latitude_deg, longitude_deg, declination_deg):
    """What an inspector would write for a clean table: no checks, no twin and no search."""
    with Path(path).open() as file:
        rows = list(csv.reader(file))[1:]
    times_s = np.array([datetime.fromisoformat(row[0]).timestamp() for row in rows])
    north, east, _, bearings_deg = np.array([row[1:] for row in rows], float).T
    here = 0 * east + float(longitude_deg), 0 * east + float(latitude_deg)
    true_deg = Geod(ellps="WGS84").inv(*here, east, north)[0] - float(declination_deg)
    errors_deg = (bearings_deg - true_deg + 180) % 360 - 180
    low_pass = signal.butter(2, 1 / 20, fs=1 / np.median(np.diff(times_s)), output="sos")
    slow_deg = signal.sosfiltfilt(low_pass, errors_deg)
    print(json.dumps({"alignment_deg": slow_deg.mean()}))


def write(folder, count):
    from tests.support import flights

    path = flights.orbit(rate_hz=RATE_HZ, laps=int(count) / RATE_HZ / 800)
    columns = path.columns(BIAS_DEG + path.wave(1, 100) + path.wave(0.5, 4) + path.noise(0.15))
    flights.save(Path(folder, "plain.csv"), flights.plain_rows(columns))
    with Path(folder, "evsd.csv").open("w") as out:
        out.writelines(",".join(row) + "\n" for row in flights.evsd_rows(columns))
    Path(folder, "navtwin.toml").write_text(flights.STATIONS.replace("flight_check.", "# "))
    print(flights.LATITUDE_DEG, flights.LONGITUDE_DEG, flights.DECLINATION_DEG)


def apart(function, *arguments):
    """A child's peak memory starts from its parent's, so the parent stays small."""
    code = f"import sys, benchmarks.replay as b; b.{function.__name__}(*sys.argv[1:])"
    return [sys.executable, "-c", code, *map(str, arguments)]


def measured(command):
    """CPU seconds and peak bytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        answer = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert abs(answer["alignment_deg"] - BIAS_DEG) < 0.05, answer
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


def main():
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("Rows       Log                       MB  CPU, s  Against the peer  Peak, MB")
    for count in ROWS:
        with TemporaryDirectory() as name:
            folder = Path(name)
            place = subprocess.check_output(apart(write, folder, count), text=True).split()
            plain, evsd = folder / "plain.csv", folder / "evsd.csv"
            ours = [Path(sys.executable).with_name("navtwin"), "replay", "--json"]
            ours += [folder / "navtwin.toml", "TRC"]
            outputs = ["--report", folder / "report.html", "--csv", folder / "rows.csv"]
            peer_s = None
            for title, file, command in [
                ("the peer", plain, apart(peer, plain, *place)),
                ("plain table", plain, [*ours, plain]),
                ("with report and CSV", plain, [*ours, plain, *outputs]),
                ("R&S EVSD1000", evsd, [*ours, evsd]),
            ]:
                cpu_s, peak = measured(command)
                peer_s = peer_s or cpu_s
                print(
                    f"{count:<11,}{title:22}{file.stat().st_size / 1e6:6.0f}{cpu_s:8.1f}"
                    f"{cpu_s / peer_s:18.2f}{peak / 1e6:10.0f}",
                    flush=True,
                )
                assert peak < LIMIT_BYTES or title == "the peer"


if __name__ == "__main__":
    main()
