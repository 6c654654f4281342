"""Loads a configuration, and lists what its author should know about it."""

from pathlib import Path

from services.config.files import read_table
from services.config.model import Config
from twin.mls.pattern import grating_lobe_from_deg
from twin.station.kinds import Station
from twin.station.mls import DEFAULT_DATUM_DISTANCE_M, MlsStation

_UNMODELLED = ("ground", "antenna", "obstacles")


def load_config(path: Path) -> Config:
    return read_table(path, Config)


def remarks(config: Config) -> list[str]:
    """Settings that are valid, but do less than they seem to or rest on a default."""
    found = []
    if config.notify:
        found.append("notify: this version sends no notifications; use the Prometheus rules")
    for station in config.stations:
        if not station.monitors:
            found.append(f"stations[{station.id}]: it has no monitor, so its status stays unknown")
        found += station_remarks(station)
    return found


def station_remarks(station: Station) -> list[str]:
    found = []
    if isinstance(station, MlsStation):
        lobe_deg = grating_lobe_from_deg(station.array)
        if max(map(abs, station.judged_sector_deg)) > lobe_deg:
            found.append(
                f"past {lobe_deg:.1f}° a grating lobe appears; only the main beam is judged"
            )
        if station.scans_azimuth and not station.datum_distance_m:
            found.append(f"without datum_distance_m, {DEFAULT_DATUM_DISTANCE_M:,.0f} m is assumed")
    elif site := [key for key in _UNMODELLED if key in station.model_fields_set]:
        found.append(f"the prediction is the empty site's, without {', '.join(site)}")
    return [f"stations[{station.id}]: {text}" for text in found]
