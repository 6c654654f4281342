"""Column maps, for flight logs of a layout that no reader knows."""

from twin.station.table import Table


class FlightLog(Table):
    pass
