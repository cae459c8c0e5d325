"""A fake of Hitachi's Annealing Cloud Web API v2."""

import json

import dimod

from tests.fakes.server import FakeService, Interruption
from tests.fakes.solving import lowest_states

FLOAT32 = 3.402823e38
# By type: the grid's side, the largest coefficient, and whether it must be whole.
MACHINES = {3: (512, 2**31 - 1, True), 4: (512, FLOAT32, False), 5: (384, 7, True)}
PARAMETERS = {
    "temperature_num_steps": (1, 100, int),
    "temperature_step_length": (1, 1000, int),
    "temperature_initial": (1e-45, FLOAT32, float),
    "temperature_target": (1e-45, FLOAT32, float),
}
OUTPUTS = {"energies", "spins", "execution_time", "num_outputs"}


def require(condition, status, message):
    if not condition:
        raise Interruption(200, {"status": status, "message": message})


class FakeCmos(FakeService):
    """Failures are HTTP 200 with a status. After `calls_allowed` jobs, the hardware breaks."""

    root = "/api/v2"
    prefix = "CMOS"

    def __init__(self, fault=None, calls_allowed=None):
        super().__init__(fault)
        self.calls_allowed = calls_allowed

    def respond(self, request):
        if (request.method, request.path) != ("POST", "/solve"):
            raise Interruption(404, "no such route")
        self.submissions += 1
        given = request.headers["Authorization"]
        require(given == f"Bearer {self.token}", 3, f"Invalid credentials: {given}")
        require(not self.is_busy(), 10, "Busy")
        require(len(self.jobs) != self.calls_allowed, 33, "Hardware fault")
        self.bodies.append(body := json.loads(request.body))
        bqm = _validated(body)
        job_id = self.accept(bqm)
        if self.fault == "never ends":
            self.closing.wait()
            raise Interruption
        require(self.fault != "fails late", 33, f"Hardware fault for {self.token}")
        found = lowest_states(bqm, body.get("num_executions", 1))
        # In another order than the request's, as only the coordinates can be relied on.
        sites = sorted(bqm.variables, reverse=True)[self.fault == "missing" :]
        spins = [[[x, y, int(read[x, y])] for x, y in sites] for read in found.samples()]
        energies = sorted(found.record.energy.tolist())
        result = {"energies": energies, "spins": spins, "execution_time": 60_000_000}
        return {"status": 0, "job_id": job_id, "result": result}


def _validated(body):
    require({"type", "model"} <= set(body), 51, "Missing field")
    require(set(body) <= {"type", "model", "num_executions", "parameters", "outputs"}, 50, "Field")
    require(body["type"] in MACHINES, 17, "No such type")
    require(body.get("num_executions", 1) in range(1, 11), 50, "num_executions")
    require(set(body.get("outputs", {})) <= OUTPUTS, 50, "outputs")
    for name, value in body.get("parameters", {}).items():
        require(name in PARAMETERS, 50, name)
        least, most, kind = PARAMETERS[name]
        require(isinstance(value, kind) and least <= value <= most, 50, name)
    side, largest, whole = MACHINES[body["type"]]
    bqm, seen = dimod.BQM(dimod.SPIN), set()
    for x0, y0, x1, y1, value in body["model"]:
        require(all(type(at) is int and 0 <= at < side for at in (x0, y0, x1, y1)), 52, "Site")
        require(abs(x0 - x1) <= 1 and abs(y0 - y1) <= 1, 52, "Sites are not adjacent")
        require(abs(value) <= largest and (type(value) is int or not whole), 53, "Coefficient")
        ends = frozenset([(x0, y0), (x1, y1)])
        require(ends not in seen, 50, "Repeated row")
        seen.add(ends)
        (bqm.add_linear if len(ends) == 1 else bqm.add_quadratic)(*ends, value)
    return bqm
