from collections import Counter

import dimod
import numpy as np
import pytest

import qubo_compiler as qc

plots = pytest.importorskip("qubo_compiler.report.plots", exc_type=ImportError)


def clique(size):
    return qc.compile(dimod.generators.ran_r(1, size, seed=0))


def layers(picture):
    return {layer.get_label(): layer for layer in picture.axes[0].collections}


@pytest.mark.parametrize(
    ("backend", "options", "graph"),
    [
        ("dwave", {}, "Pegasus"),
        ("dwave", {"profile": "advantage2"}, "Zephyr"),
        ("cmos", {}, "King"),
    ],
)
def test_every_chain_is_drawn_in_one_colour_and_touches_every_other(backend, options, graph):
    compiled = clique(7)
    picture = plots.embedding(compiled, backend, **options)
    report, drawn = compiled.check(backend, **options), layers(picture)
    places, colours = drawn["qubits"].get_offsets().tolist(), drawn["qubits"].get_facecolor()
    colour_at = dict(zip(map(tuple, places), map(tuple, colours), strict=True))

    def joined(layer):
        return {frozenset(colour_at[tuple(end)] for end in ends) for ends in layer.get_segments()}

    assert graph in picture.description
    assert len(colour_at) == report.physical_qubits
    assert max(Counter(colour_at.values()).values()) == report.longest_chain
    assert {len(ends) for ends in joined(drawn["bonds"])} == {1}
    assert len(joined(drawn["couplings"])) == 7 * 6 // 2
    assert all(picture.axes[0].viewLim.contains(*place) for place in places)


def test_a_huge_embedding_is_shown_in_part_and_whole_in_the_overview():
    compiled = clique(100)
    picture, qubits = plots.embedding(compiled, "cmos"), compiled.check("cmos").physical_qubits
    assert 0 < len(layers(picture)["qubits"].get_offsets()) < qubits
    assert len(np.unique(picture.axes[1].lines[0].get_xydata(), axis=0)) == qubits


def test_a_single_variable():
    compiled = qc.compile(dimod.BQM({"a": 1}, {}, 0, "SPIN"))
    assert len(layers(plots.embedding(compiled, "cmos"))["qubits"].get_offsets()) == 1


def test_backends_without_a_chip_and_models_that_do_not_fit():
    with pytest.raises(qc.InputError, match="needs no embedding"):
        plots.embedding(clique(3), "digital-annealer")
    with pytest.raises(qc.DeviceLimitError, match="embeds at most"):
        plots.embedding(clique(200), "dwave")
