"""What the fake services share: a server on a free loopback port, a record, and faults."""

import json
import secrets
import threading
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

FAULTS = {
    "quota": "the account's quota is spent",
    "busy": "the first two submissions are turned away as busy",
    "always busy": "every submission is",
    "submit 5xx": "the job is accepted, but the reply is an HTTP 502",
    "dropped": "the job is accepted, and the connection closed with no reply",
    "not json": "the job is accepted, and the reply is a web page",
    "null": "the job is accepted, and the reply is JSON's null",
    "poll 5xx": "the first two polls get an HTTP 503",
    "poll dropped": "the first two polls get no reply",
    "poll not json": "the first two polls get a web page",
    "polls down": "every poll gets an HTTP 503",
    "polls hang": "no poll is ever answered",
    "listing dropped": "the first request for D-Wave's solvers gets no reply",
    "listing 429": "it gets an HTTP 429",
    "listing not json": "it gets a web page",
    "cancels late": "a running D-Wave job that is asked to stop does so, a poll later",
    "no solution": "a Digital Annealer job is done, with a message in place of a solution",
    "missing": "the answer leaves a variable out",
    "fails late": "the job is accepted, and then fails",
    "never ends": "the job stays in the queue",
}


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: Message
    body: bytes


class Interruption(Exception):
    """Ends a request early, with this status and body; with no status, by hanging up."""

    def __init__(self, status=None, body=""):
        self.status, self.body = status, body


class FakeService:
    """`submissions` counts every POST of a job, accepted or not; `bodies` holds them as JSON.

    `fault` is a key of `FAULTS`, and may be changed while the server runs.
    """

    root = ""
    prefix = ""
    allows_caching = False

    def __init__(self, fault=None):
        assert fault is None or fault in FAULTS
        self.fault = fault
        self.token = f"secret-{secrets.token_urlsafe(12)}"
        self.requests, self.bodies, self.jobs = [], [], {}
        self.submissions = self._polls = 0
        self.closing = threading.Event()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.fake = self
        self.endpoint = f"http://127.0.0.1:{self._server.server_port}{self.root}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def options(self):
        return {"endpoint": self.endpoint, "token": self.token}

    @property
    def environment(self):
        return {f"{self.prefix}_ENDPOINT": self.endpoint, f"{self.prefix}_TOKEN": self.token}

    def respond(self, request):
        """The JSON body of an HTTP 200, or its bytes."""
        raise NotImplementedError

    def media_type(self, request):
        return "application/json"

    def accept(self, job):
        """Keep a job, which is now paid for, and return its id unless the reply is to fail."""
        job_id = f"job-{secrets.token_hex(6)}"
        self.jobs[job_id] = job
        self._interrupt({"submit 5xx": 502, "dropped": None, "not json": 200})
        if self.fault == "null":
            raise Interruption(200, None)
        return job_id

    def is_busy(self):
        return self.fault == "always busy" or (self.fault == "busy" and self.submissions <= 2)

    def count_poll(self):
        self._polls += 1
        if self.fault == "polls hang":
            self.closing.wait()
        self._interrupt({"polls down": 503, "polls hang": None})
        if self._polls <= 2:
            self._interrupt({"poll 5xx": 503, "poll dropped": None, "poll not json": 200})

    def _interrupt(self, statuses):
        if self.fault in statuses:
            # Like some gateways, the page repeats the request's credentials.
            raise Interruption(statuses[self.fault], f"<html>Trouble for {self.token}</html>")


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        fake, url = self.server.fake, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = url.path.removeprefix(fake.root)
        request = Request(self.command, path, parse_qs(url.query), self.headers, body)
        fake.requests.append(request)
        try:
            if not url.path.startswith(fake.root):
                raise Interruption(404, "no such route")
            status, content = 200, fake.respond(request)
            content = content if isinstance(content, bytes) else json.dumps(content)
        except Interruption as early:
            if early.status is None:
                return
            status = early.status
            content = early.body if isinstance(early.body, str) else json.dumps(early.body)
        content = content if isinstance(content, bytes) else content.encode()
        self.send_response(status)
        self.send_header("Content-Type", fake.media_type(request))
        self.send_header("Content-Length", str(len(content)))
        if not fake.allows_caching:
            self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_DELETE = _serve

    def log_message(self, *_):
        pass
