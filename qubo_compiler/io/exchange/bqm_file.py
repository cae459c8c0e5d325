"""dimod's own binary file."""

import io

import dimod
import numpy as np
from dimod.serialization.fileview import read_header

from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.labels import label_to_json

MAGIC = b"DIMODBQM"


def write(bqm: dimod.BinaryQuadraticModel) -> bytes:
    # dimod would change some labels without a word, such as a set into a tuple.
    for label in bqm.variables:
        label_to_json(label)
    with bqm.to_file() as file:
        return file.read()


def read(data: bytes) -> dimod.BinaryQuadraticModel:
    _check_indices(data)
    return dimod.BQM.from_file(data)


def _check_indices(data: bytes) -> None:
    """dimod's native code trusts them, and would crash or fill the memory on a damaged file."""
    file = io.BytesIO(data)
    header = read_header(file, MAGIC).data
    (size, couplings), bias = header["shape"], np.dtype(header["dtype"])
    require_size(size)
    start = (
        file.tell() + bias.itemsize + size * (np.dtype(header["ntype"]).itemsize + bias.itemsize)
    )
    term = np.dtype([("neighbour", header["itype"]), ("bias", bias)])
    if min(size, couplings) < 0 or start + 2 * couplings * term.itemsize > len(data):
        raise ValueError("it is cut short")
    neighbours = np.frombuffer(data, term, 2 * couplings, start)["neighbour"]
    if ((neighbours < 0) | (neighbours >= size)).any():
        raise ValueError("a coupling names a variable that the model lacks")
