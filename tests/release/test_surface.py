"""Every name, signature, backend option and flag of each release is still there. Additions pass."""

import json
from pathlib import Path

import pytest

from qubo_backends.program import flat
from tests.release.surface import parameters, surface

SURFACES = sorted(Path(__file__).parent.glob("v*/surface.json"))


def breaks(old, new):
    """How a program that was written against the entry `old` could fail on `new`."""
    if new is None:
        return ["is gone"]
    found = [f"is no longer a {base}" for base in old.get("bases", ()) if base not in new["bases"]]
    if "bases" in old:
        added = set(new.get("abstract", ())) - set(old.get("abstract", ()))
        found += [f"now makes subclasses define {name}" for name in sorted(added)]
    if old.get("takes") != new.get("takes"):
        found.append(f"took {old['takes']} and now takes {new['takes']}")
    if "parameters" not in old:
        return found
    if "parameters" not in new:
        return [*found, "can no longer be called"]
    return found + list(broken_calls(old["parameters"], new["parameters"]))


def broken_calls(old, new):
    now = {name: (position, *rest) for position, (name, *rest) in enumerate(new)}
    for position, (name, kind, *default) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in [each[1] for each in new]:
                yield f"lost *{name}"
        elif name not in now:
            yield f"lost the parameter {name}"
        else:
            new_position, new_kind, *new_default = now[name]
            if new_kind not in (kind, "positional_or_keyword"):
                yield f"made {name} {new_kind}"
            elif kind != "keyword_only" and new_position != position:
                yield f"moved {name}"
            if default and default != new_default:
                yield f"changed the default of {name} from {default[0]}"
    for name, kind, *default in new:
        if not (default or kind.startswith("var_") or name in [each[0] for each in old]):
            yield f"now requires {name}"


@pytest.mark.parametrize("recorded", SURFACES, ids=lambda path: path.parent.name)
def test_nothing_released_is_gone_or_changed(recorded):
    released, today = json.loads(recorded.read_text()), surface()
    # These are taken through `**arrays`, which refuses any other name.
    arrays = [
        [name, "keyword_only", "0.0" if name == "constant" else "None"] for name in flat.KEYWORDS
    ]
    today["qubo_backends.ConstrainedModel"]["parameters"] += arrays
    found = [
        f"{path} {how}" for path, old in released.items() for how in breaks(old, today.get(path))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, *, c=2, **rest: 0, []),
        (lambda a=0, b=1, c=2, d=3, *, e=4, **options: 0, []),
        (lambda a, b=1, **rest: 0, ["lost the parameter c"]),
        (lambda a, b=1, *, c=2: 0, ["lost *rest"]),
        (lambda a, d=0, b=1, *, c=2, **rest: 0, ["moved b"]),
        (lambda a, *, b=1, c=2, **rest: 0, ["made b keyword_only"]),
        (lambda a, b=1, *, c=3, **rest: 0, ["changed the default of c from 2"]),
        (lambda a, b=1, *, c=2, d, **rest: 0, ["now requires d"]),
    ],
)
def test_only_additions_to_a_signature_pass(changed, expected):
    released = parameters(lambda a, b=1, *, c=2, **rest: 0)
    assert breaks({"parameters": released}, {"parameters": parameters(changed)}) == expected
