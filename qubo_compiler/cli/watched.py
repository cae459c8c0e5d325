"""A backend that remembers its jobs, which `Compiled.solve` does not hand out."""

from dataclasses import dataclass, field

from qubo_backends import Backend, BinaryModel, FitReport, Job, Limits
from qubo_compiler.cli.messages import say


@dataclass(frozen=True, kw_only=True)
class Watched(Backend):
    """A remote job's id is shown at once, so that it is known even if the process is killed."""

    inner: Backend
    jobs: list[Job] = field(default_factory=list)

    def __post_init__(self) -> None:
        for fact in ("name", "remote", "emulated"):
            object.__setattr__(self, fact, getattr(self.inner, fact))

    @property
    def limits(self) -> Limits:
        return self.inner.limits

    def check(self, model: BinaryModel) -> FitReport:
        return self.inner.check(model)

    def send(self, model: BinaryModel, seed: int) -> Job:
        return self.inner.send(model, seed)

    def submit(self, model: BinaryModel, seed: int = 0) -> Job:
        job = self.inner.submit(model, seed)
        self.jobs.append(job)
        if job.ticket() is not None:
            say("note", f"{self.name} took job {job.id}.")
        return job
