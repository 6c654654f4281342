import pytest

from tests.support.daemon import vor_fleet
from tests.support.load import STATIONS


@pytest.fixture
def fleet(site, mosquitto, influxdb):
    """Configures the site with the load's stations, between Mosquitto and InfluxDB."""

    def configured(tables="", influx=influxdb):
        return site.configure(mosquitto, influx, vor_fleet(STATIONS), tables)

    return configured
