"""A fake of D-Wave's Solver API, for Ocean's unmodified client: QPUs and hybrid solvers."""

import hashlib
import json
import os
import re
import zlib

from tests.fakes.hybrid import Hybrid, HybridCqm
from tests.fakes.qpu import Qpu
from tests.fakes.server import FakeService, Interruption
from tests.fakes.stride import Stride


class FakeDWave(FakeService):
    """By default a Pegasus P16 with dead qubits. A job moves on by one status at each poll.

    With `instant`, the reply to a submission already holds the answer, and no job is kept.
    """

    root = "/sapi"
    prefix = "DWAVE_API"

    def __init__(self, fault=None, qpus=None, instant=False):
        super().__init__(fault)
        self.instant, self.uploads = instant, {}
        self.qpus = [Qpu("pegasus", 16)] if qpus is None else qpus
        self.hybrid, self.cqm = Hybrid(self.uploads), HybridCqm(self.uploads)
        self.stride = Stride(self)
        self.solvers = {it.name: it for it in [*self.qpus, self.hybrid, self.cqm, self.stride]}

    @property
    def environment(self):
        """Also keeps Ocean away from the configuration and cache of whoever runs the tests."""
        isolation = {"DWAVE_CONFIG_FILE": os.devnull, "DWAVE_CACHE_ENABLED": "false"}
        return super().environment | isolation

    def media_type(self, request):
        return request.headers["Accept"]

    def respond(self, request):
        route = (request.method, request.path)
        self.submissions += route == ("POST", "/problems/")
        if request.headers["X-Auth-Token"] != self.token:
            raise Interruption(401, f"Invalid token {request.headers['X-Auth-Token']}")
        if request.path.startswith("/solvers/remote/"):
            return self._solvers(request)
        if request.path.startswith("/answers/"):
            return self.stride.answers[int(request.path.removeprefix("/answers/"))]
        if request.path.startswith("/bqm/multipart"):
            return self._upload(request)
        if route == ("POST", "/problems/"):
            deflated = request.headers["Content-Encoding"] == "deflate"
            body = json.loads(zlib.decompress(request.body) if deflated else request.body)
            self.bodies.append(body)
            return [self._submit(problem) for problem in body]
        if route == ("DELETE", "/problems/"):
            return [self._cancel(job_id) for job_id in json.loads(request.body)]
        if route == ("GET", "/problems/"):
            self.count_poll()
            return [self._advance(job_id) for job_id in request.query["id"][0].split(",")]
        return self._with_answer(request.path.removeprefix("/problems/").removesuffix("/"))

    def _solvers(self, request):
        if len(self.requests) == 1:
            self._interrupt({"listing dropped": None, "listing 429": 429, "listing not json": 200})
        brief = request.query.get("filter", [""])[0].startswith("none")
        described = {
            name: {"identity": solver.identity, "status": "ONLINE", "avg_load": solver.load}
            | ({} if brief else {"description": "", "properties": solver.properties})
            for name, solver in self.solvers.items()
        }
        name = request.path.removeprefix("/solvers/remote/")
        if name and name not in described:
            raise Interruption(404, "No such solver")
        return described[name] if name else list(described.values())

    def _upload(self, request):
        if request.path == "/bqm/multipart":
            upload_id = f"upload-{len(self.uploads)}"
            self.uploads[upload_id] = {}
            return {"id": upload_id}
        upload_id, action = re.fullmatch(r"/bqm/multipart/([^/]+)/(.+)", request.path).groups()
        parts = self.uploads[upload_id]
        if action.startswith("part/"):
            parts[int(action.removeprefix("part/"))] = request.body
        sums = [{"part_number": n, "checksum": hashlib.md5(parts[n]).hexdigest()} for n in parts]
        return {"status": "UPLOAD_IN_PROGRESS", "parts": sums}

    def _submit(self, problem):
        if self.fault == "quota":
            return {"error_code": 403, "error_msg": f"No solver access time left for {self.token}"}
        if self.is_busy():
            raise Interruption(429, "Too many requests")
        solver = self.solvers[problem["solver"]["name"]]
        try:
            if not set(problem["params"]) <= set(solver.properties["parameters"]):
                raise ValueError("Unknown parameter")
            if problem["solver"] != solver.identity:
                raise ValueError("The solver's graph has changed")
            bqm = solver.read(problem)
        except ValueError as error:
            return {"error_code": 400, "error_msg": str(error)}
        job_id = self.accept({"status": "PENDING", "solver": solver, "bqm": bqm, "sent": problem})
        if not self.instant:
            return self._status(job_id)
        self.jobs[job_id]["status"] = "COMPLETED"
        reply = self._with_answer(job_id)
        del self.jobs[job_id]
        return reply

    def _job(self, job_id):
        if job_id not in self.jobs:
            raise Interruption(404, {"error_code": 404, "error_msg": "Problem not found"})
        return self.jobs[job_id]

    def _cancel(self, job_id):
        job = self.jobs.get(job_id, {"status": None})
        if job["status"] == "PENDING":
            job["status"] = "CANCELLED"
            return self._status(job_id)
        job["stopping"] = self.fault == "cancels late"
        code = {None: 404, "IN_PROGRESS": 202}.get(job["status"], 409)
        return {"error_code": code, "error_msg": "Not cancelled yet"}

    def _advance(self, job_id):
        job, reply = self._job(job_id), self._status(job_id)
        if job["status"] == "PENDING" and self.fault != "never ends":
            job["status"] = "IN_PROGRESS"
        elif job["status"] == "IN_PROGRESS" and self.fault == "cancels late":
            job["status"] = "CANCELLED" if job.get("stopping") else "IN_PROGRESS"
        elif job["status"] == "IN_PROGRESS":
            job["status"] = "FAILED" if self.fault == "fails late" else "COMPLETED"
        return reply

    def _status(self, job_id):
        job = self._job(job_id)
        reply = {"id": job_id, "status": job["status"], "type": job["sent"]["type"]}
        if job["status"] == "FAILED":
            reply["error_message"] = f"Solver crashed for {self.token}"
        return reply | {"solver": job["sent"]["solver"]}

    def _with_answer(self, job_id):
        job, reply = self._job(job_id), self._status(job_id)
        if job["status"] == "COMPLETED":
            parameters, short = job["sent"]["params"], self.fault == "missing"
            reply["answer"] = job["solver"].answer(job["bqm"], parameters, short)
        return reply
