"""An HTTP relay that can answer in its server's place, as a proxy before a busy InfluxDB does."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.servers import fetch, free_port


class Relay:
    """With a `status`, requests get that and go no further. `refused_s` has when they came."""

    def __init__(self, server):
        self.status, self.headers, self.refused_s = None, {}, []
        relay = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"] or 0))
                if status := relay.status:
                    text = "refused by the relay"
                    relay.refused_s.append(time.monotonic())
                else:
                    status, text = fetch(server.url + self.path, body)
                self.send_response(status)
                for header in relay.headers.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(text.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", free_port()), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
