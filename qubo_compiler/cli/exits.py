"""Exit statuses."""

from __future__ import annotations

from enum import IntEnum

import qubo_compiler as qc


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    MISTAKE = 2
    INFEASIBLE = 3
    DOES_NOT_FIT = 4
    PENDING = 5
    INTERRUPTED = 130

    @classmethod
    def of(cls, error: BaseException) -> Exit:
        statuses = {
            qc.InputError: cls.MISTAKE,
            qc.DeviceLimitError: cls.DOES_NOT_FIT,
            qc.JobPendingError: cls.PENDING,
            KeyboardInterrupt: cls.INTERRUPTED,
        }
        return next(
            (code for kind, code in statuses.items() if isinstance(error, kind)), cls.FAILED
        )
