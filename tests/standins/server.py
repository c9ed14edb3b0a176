"""What the stand-ins share: a loopback server, its request log and scripted faults."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    body: str
    token: str | None = field(repr=False)


@dataclass(frozen=True)
class Reply:
    body: bytes = b""
    status: int = 200


def json_reply(content, status=200):
    return Reply(json.dumps(content).encode(), status)


SPOILERS = {
    "empty": lambda body: b"",
    "long": lambda body: body + bytes(4),
    "html": lambda body: b"<html><body>Down for maintenance</body></html>",
    "garbage": lambda body: (b"Not data. " * (len(body) // 10 + 1))[: len(body)],
    "zeros": lambda body: bytes(len(body)),
}
DELIVERIES = ("short", "stall", "trickle", "silent", "drop")


class StandIn:
    sends_length = True

    def __init__(self):
        self.requests = []
        self.stalled = threading.Event()
        self._faults = []
        self._closing = threading.Event()
        self._lock = threading.Lock()

    def fail(self, *faults, when="", times=1):
        """Spend one fault on each coming request whose "METHOD path body" contains `when`.

        A fault is an HTTP status, None (answer properly), or one of:
        empty, long, html, garbage, zeros: HTTP 200 with a wrong body (the last two, right size);
        short: half the body; stall: half, then set `stalled` and hang; trickle: a byte at a time;
        silent: no answer; drop: close without an answer.
        """
        for fault in faults:
            assert fault is None or isinstance(fault, int) or fault in (*SPOILERS, *DELIVERIES)
        self._faults += [(when, fault) for fault in faults * times]

    def recover(self):
        self._faults.clear()

    def answer(self, request):
        raise NotImplementedError

    def refuse(self, request, status):
        return Reply(b"Error", status)

    def __enter__(self):
        serve = self._serve

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                with suppress(ConnectionError):  # Clients give up and get killed.
                    serve(self)

            do_POST = do_HEAD = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def _next_fault(self, request):
        for position, (when, _) in enumerate(self._faults):
            if when in f"{request.method} {request.path} {request.body}":
                return self._faults.pop(position)[1]
        return None

    def _serve(self, http):
        body = http.rfile.read(int(http.headers.get("Content-Length", 0))).decode()
        path = http.path.partition("?")[0]
        request = Request(http.command, path, body, http.headers.get("PRIVATE-TOKEN"))
        with self._lock:
            self.requests.append(request)
            fault = self._next_fault(request)
            reply = self.refuse(request, fault) if isinstance(fault, int) else self.answer(request)
        if fault == "silent":
            self._closing.wait()
        if fault in ("silent", "drop"):
            return
        content = SPOILERS[fault](reply.body) if fault in SPOILERS else reply.body
        http.send_response(reply.status)
        if self.sends_length:
            http.send_header("Content-Length", str(len(content)))
        http.end_headers()
        if request.method != "HEAD":
            self._deliver(http.wfile, content, fault)

    def _deliver(self, stream, content, fault):
        if fault == "trickle":
            for position in range(len(content)):
                stream.write(content[position : position + 1])
                if self._closing.wait(0.02):
                    break
            return
        stream.write(content[: len(content) // 2] if fault in ("short", "stall") else content)
        if fault == "stall":
            self.stalled.set()
            self._closing.wait()
