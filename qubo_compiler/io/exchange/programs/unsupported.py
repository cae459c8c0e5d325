"""What files can say and our problems cannot."""

from qubo_backends.errors import InputError

_ADVICE = {
    "SOS markers": "List the sets in an SOS section.",
    "lazy constraints": "Move them in with the other constraints.",
    "nonlinear general constraints": "Approximate each with a PWL constraint.",
    "piecewise-linear objectives": "Give each a variable, and a PWL general constraint.",
    "two-way indicators": "Write each as two constraints with ->.",
    "conic constraints": "Write each as a quadratic constraint.",
    "WBO's soft constraints": "Give each a binary variable that relaxes it, with its cost.",
    "multiple objectives": "Combine them into one.",
}


def refusal(feature: str, line: int, example: str = "") -> InputError:
    such = f", such as {example!r}" if example else ""
    return InputError(
        f"the file has {feature}{such} (line {line}), which are not supported. {_ADVICE[feature]}"
    )
