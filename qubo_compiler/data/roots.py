"""Square roots of cross-product matrices: from tall A, a short R with RᵀR = AᵀA."""

import numpy as np
from scipy.linalg import blas, lapack

# Forming AᵀA costs a relative error of about 1e-16 over the least eigenvalue of the correlations.
_LEAST_EIGENVALUE = 1e-5
# Below this many entries Householder's QR is as quick as the test of the shortcut.
_SMALL = 4_096
# SciPy and NumPy each have a pool of BLAS threads, and two busy pools compete. SciPy's stays
# asleep on fewer columns than this; on more, NumPy's is used, as in the later steps.
_NARROW = 64
# A smaller sum of squares may have lost terms to underflow.
_TINY = 1e-250


def short_root(tall: np.ndarray) -> np.ndarray:
    """R with no more rows than columns. Zero columns stay exactly zero. `tall` is overwritten."""
    rows, columns = tall.shape
    if rows <= columns:
        return tall
    tall = np.asfortranarray(tall)
    if tall.size > _SMALL:
        gram = blas.dsyrk(1.0, tall, trans=1) if columns < _NARROW else tall.T @ tall
        squares = gram.diagonal()
        if not tall[:, squares < _TINY].any():
            root = cholesky_root(gram, squares)
            if root is not None:
                return root
    block = min(columns, 8 if columns < 128 else 64)
    return np.triu(lapack.dgeqrt(block, tall, overwrite_a=True)[0][:columns])


def cholesky_root(gram: np.ndarray, squares: np.ndarray) -> np.ndarray | None:
    """The root of `gram` (its upper triangle is read), or None if that would cost digits.

    `squares` holds each column's sum of squares, which sets the size of the round-off in `gram`.
    """
    used = np.flatnonzero(squares)
    root = np.zeros((max(len(used), 1), len(gram)))
    if not len(used):
        return root
    norms = np.sqrt(squares[used])
    scaled = gram if len(used) == len(gram) else gram[np.ix_(used, used)]
    try:
        factor = np.linalg.cholesky(scaled / norms / norms[:, None], upper=True)
    except np.linalg.LinAlgError:
        return None
    if not lapack.dpocon(factor, 1.0)[0] >= _LEAST_EIGENVALUE:
        return None
    root[:, used] = factor * norms
    return root
