"""How a station's flight checks are judged."""

from twin.station.table import Table


class FlightCheck(Table):
    pass
