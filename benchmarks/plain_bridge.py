"""The bridge that a user would write: no model, no store, and acknowledged on receipt."""

import asyncio
import json
import sys
import urllib.request

import aiomqtt
from influxdb_client import Point

_FIELDS = ("bearing_deg", "am30_percent", "subcarrier_percent", "fm_index")


async def bridge(mqtt_port, influx_url):
    points = []

    def write(batch):
        # InfluxDB 1.6 lacks the route that the client's own writer uses.
        body = "\n".join(point.to_line_protocol() for point in batch).encode()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.open(f"{influx_url}/write?db=navtwin", body).close()

    async def flush():
        while True:
            await asyncio.sleep(0.5)
            batch, points[:] = points[:], []
            for first in range(0, len(batch), 5000):
                await asyncio.to_thread(write, batch[first : first + 5000])

    async with aiomqtt.Client("127.0.0.1", mqtt_port) as client, asyncio.TaskGroup() as group:
        group.create_task(flush())
        await client.subscribe("navtwin/v1/#", qos=1)
        print("subscribed", flush=True)
        async for message in client.messages:
            _, _, station, monitor, _ = message.topic.value.split("/")
            reading = json.loads(message.payload)
            point = Point("bridge").tag("station", station).tag("monitor", monitor)
            for name in _FIELDS:
                point.field(name, reading[name])
            points.append(point.time(round(reading["time"] * 1e9)))


if __name__ == "__main__":
    asyncio.run(bridge(int(sys.argv[1]), sys.argv[2]))
