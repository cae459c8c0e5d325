"""A fake of Fujitsu's Digital Annealer service, versions v3c and v4."""

import json
import re

import dimod

from tests.fakes.polynomials import GROUPS, Polynomials
from tests.fakes.server import FakeService, Interruption
from tests.fakes.solving import lowest_states

RANGES = {
    "time_limit_sec": (1, 3600),
    "num_run": (1, 1024),
    "num_group": (1, 16),
    "num_output_solution": (1, 1024),
    "gs_level": (0, 100),
    "gs_cutoff": (0, 10**6),
    "one_hot_level": (0, 100),
    "one_hot_cutoff": (0, 10**6),
    "internal_penalty": (0, 1),
    "penalty_auto_mode": (0, 10_000),
    "penalty_coef": (1, 2**63 - 1),
    "penalty_inc_rate": (100, 200),
    "max_penalty_coef": (0, 2**63 - 1),
}
CONSTRAINTS = {"penalty_binary_polynomial", "inequalities"}
FINISHED = ("Done", "Error", "Canceled")


def refusal(code, message):
    return Interruption(code, {"error": {"code": code, "title": "Error", "message": message}})


class FakeDigitalAnnealer(FakeService):
    """A job moves on by one status each time that it is polled, and holds a slot until deleted."""

    root = "/da"
    prefix = "DIGITAL_ANNEALER"

    def __init__(self, fault=None, slots=16):
        super().__init__(fault)
        self.slots = slots

    def respond(self, request):
        match = re.fullmatch(r"/(?:v4|v3c)/async/(.*)", request.path)
        route = (request.method, match and match[1])
        self.submissions += route == ("POST", "qubo/solve")
        self._check_headers(request)
        if route == ("POST", "qubo/solve"):
            return {"job_id": self._submit(json.loads(request.body))}
        if route == ("GET", "jobs"):
            jobs = [{"job_id": id, "job_status": job["status"]} for id, job in self.jobs.items()]
            return {"job_status_list": jobs}
        if route == ("POST", "jobs/cancel"):
            job = self._job(json.loads(request.body)["job_id"])
            job["status"] = "Canceled" if job["status"] == "Waiting" else job["status"]
            return {"status": job["status"]}
        job_id = (route[1] or "").removeprefix("jobs/result/")
        job = self._job(job_id)
        if request.method == "GET":
            return self._poll(job)
        if job["status"] in FINISHED:
            return {**self._describe(self.jobs.pop(job_id)), "status": "Deleted"}
        return self._describe(job)

    def _check_headers(self, request):
        headers = request.headers
        if ("X-Api-Key" in headers) == ("X-Access-Token" in headers):
            raise refusal(400, "Give one of X-Api-Key and X-Access-Token")
        if headers["X-Api-Key"] != self.token:
            raise refusal(401, f"Unknown key {headers['X-Api-Key']}")
        needed = ["Accept", "Content-Type"] if request.method == "POST" else ["Accept"]
        if any(headers[name] != "application/json" for name in needed):
            raise refusal(400, "Bad header")

    def _submit(self, body):
        self.bodies.append(body)
        if self.fault == "quota":
            raise refusal(400, "Monthly usage exceeds the contract")
        if self.is_busy():
            raise refusal(503, "Service Unavailable")
        if len(self.jobs) >= self.slots:
            raise refusal(429, "Exceed limit of number of request")
        if set(body) - CONSTRAINTS != {"fujitsuDA3", "binary_polynomial"}:
            raise refusal(400, "Bad JSON")
        job = {"status": "Waiting", "bqm": _polynomial(body["binary_polynomial"]["terms"])}
        for each in (body.get("penalty_binary_polynomial"), *body.get("inequalities", ())):
            _polynomial(each["terms"] if each else [])
        try:
            polynomials = Polynomials(body)
        except ValueError as error:
            raise refusal(400, str(error)) from None
        if polynomials.groups or CONSTRAINTS & set(body):
            job["constrained"] = polynomials
        structure = (*GROUPS, "guidance_config")
        settings = {
            name: value for name, value in body["fujitsuDA3"].items() if name not in structure
        }
        return self.accept(job | {"settings": settings})

    def _job(self, job_id):
        if job_id not in self.jobs:
            raise refusal(404, "Not Found")
        return self.jobs[job_id]

    def _poll(self, job):
        self.count_poll()
        reply = self._describe(job)
        if job["status"] == "Waiting" and self.fault != "never ends":
            job["status"] = "Running"
        elif job["status"] == "Running":
            valid = all(
                name in RANGES
                and type(value) is int
                and RANGES[name][0] <= value <= RANGES[name][1]
                for name, value in job["settings"].items()
            )
            job["status"] = "Done" if valid and self.fault != "fails late" else "Error"
        return reply

    def _describe(self, job):
        if job["status"] == "Error":
            return {"status": "Error", "message": f"Solver crashed for {self.token}"}
        if job["status"] != "Done":
            return {"status": job["status"]}
        if self.fault == "no solution":
            return {"status": "Done", "message": "The solver ran out of memory"}
        settings = job["settings"]
        count = settings.get("num_output_solution", 5)
        found = (
            job["constrained"].solutions(count)
            if "constrained" in job
            else self._solve(job["bqm"], count)
        )
        solutions = found * settings.get("num_group", 1)
        timing = {"solve_time": "1020", "total_elapsed_time": "1300"}
        result = {"result_status": True, "solutions": solutions, "timing": timing}
        return {"status": "Done", "qubo_solution": result}

    def _solve(self, bqm, count):
        indices = sorted(bqm.variables, reverse=True)[self.fault == "missing" :]
        return [
            {
                "configuration": {str(index): bool(row.sample[index]) for index in indices},
                "energy": float(row.energy),
                "frequency": float(row.num_occurrences),
            }
            for row in lowest_states(bqm, count).data(reverse=True)
        ]


def _polynomial(terms):
    bqm = dimod.BQM(dimod.BINARY)
    for term in terms:
        coefficient, indices = term["c"], term["p"]
        if coefficient != int(coefficient) or abs(coefficient) > 2**52:
            raise refusal(400, "A coefficient is not an integer within 2^52")
        if len(indices) > 2 or not all(type(index) is int and index >= 0 for index in indices):
            raise refusal(400, "Bad term")
        if len(set(indices)) == 2:
            bqm.add_quadratic(*indices, coefficient)
        elif indices:
            bqm.add_linear(indices[0], coefficient)
        else:
            bqm.offset += coefficient
    if len(bqm) > 100_000:
        raise refusal(400, "Too many variables")
    return bqm
