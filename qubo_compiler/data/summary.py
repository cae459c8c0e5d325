"""The one way in for regression data, whatever holds it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.data.arrays import as_matrix, is_dask, is_pandas
from qubo_compiler.data.columns import Column
from qubo_compiler.data.distributed import reduce_on_cluster
from qubo_compiler.data.features import Features
from qubo_compiler.data.frames import as_frame, check_aligned
from qubo_compiler.data.moments import Moments

# In standard deviations. Whatever their distribution, at most one row in a hundred lies so far out.
_FAR = 10


@dataclass(frozen=True, eq=False)
class Summary:
    """Regression data without its rows: the statistics, the predictors and the target's name."""

    moments: Moments
    features: Features
    target: str = "y"

    def __post_init__(self) -> None:
        if self.moments.rows == 0:
            raise InputError("the data has no rows. Give at least one.")
        if self.moments.weight == 0:
            raise InputError("every sample weight is zero. Give at least one row some weight.")

    def unfamiliar_columns(self, X: Any) -> list[str]:
        """The columns of the frame X that mostly lie far outside the summarised rows' spread."""
        moments = self.moments
        deviations = np.linalg.norm(moments.root, axis=0) / np.sqrt(moments.weight)
        position = {name: at for at, name in enumerate(self.features.names)}

        def is_far(column: Column) -> bool:
            at = position[column.name]
            distance = np.median(np.abs(column.encode(X[column.name]) - moments.mean[at]))
            return bool(distance > _FAR * deviations[at] > 0)

        present = [column for column in self.features.columns if column.name in X]
        return [column.name for column in present if column.kind != "category" and is_far(column)]


def summarise(X: Any, y: Any, sample_weight: Any = None) -> Summary:
    """Summarise X (n, p), y (n,) and optional weights (n,), with no full copy of the rows.

    X may be a list, an array (a flat one is one column), a frame, a SciPy sparse matrix, or a
    Dask array or frame, which is reduced wherever Dask is set up to compute.
    """
    target = _target_name(y)
    if is_dask(X):
        return Summary(*reduce_on_cluster(X, y, sample_weight), target)
    check_aligned(X=X, y=y, sample_weight=sample_weight)
    frame = as_frame(X)
    data = as_matrix(X) if frame is None else frame
    features = Features.of(data)
    return Summary(features.moments(data, y, sample_weight), features, target)


def _target_name(y: Any) -> str:
    if is_pandas(y) and y.shape[1:] == (1,):
        y = y.iloc[:, 0]
    has_name = (is_pandas(y) or (is_dask(y) and hasattr(y, "index"))) and y.ndim == 1
    return y.name if has_name and isinstance(y.name, str) else "y"
