"""Loads a configuration, and lists what its author should know about it."""

from pathlib import Path

from services.config.files import read_table
from services.config.model import Config
from twin.station.mls import DEFAULT_DATUM_DISTANCE_M, MlsStation
from twin.station.vor import VorStation

_UNMODELLED = ("ground", "antenna", "obstacles")


def load_config(path: Path) -> Config:
    return read_table(path, Config)


def remarks(config: Config) -> list[str]:
    """Settings that are valid, but do less than they seem to or rest on a default."""
    found = []
    if config.notify:
        found.append("notify: this version sends no notifications; use the Prometheus rules")
    for station in config.stations:
        where = f"stations[{station.id}]"
        if not station.monitors:
            found.append(f"{where}: it has no monitor, so its status stays unknown")
        site = [key for key in _UNMODELLED if key in station.model_fields_set]
        if isinstance(station, VorStation) and site:
            found.append(f"{where}: the prediction is the empty site's, without {', '.join(site)}")
        if (
            isinstance(station, MlsStation)
            and station.scans_azimuth
            and not (station.datum_distance_m or station.limits.shift_deg)
        ):
            found.append(
                f"{where}: without datum_distance_m, {DEFAULT_DATUM_DISTANCE_M:,.0f} m is assumed, "
                f"which makes the shift limit {station.shift_limit_deg:.3f}°"
            )
    return found
