"""What files can say and our problems cannot."""

from qubo_backends.errors import InputError

_ADVICE = {
    "SOS constraints": "Model each set with binary variables and linear constraints.",
    "indicator constraints": "Model each with a big-M constraint.",
    "lazy constraints": "Move them in with the other constraints.",
    "general constraints": "Model each with binary variables and linear constraints.",
    "conic constraints": "Write each as a quadratic constraint.",
    "WBO's soft constraints": "Give each a binary variable that relaxes it, with its cost.",
    "multiple objectives": "Combine them into one.",
    "semi-continuous variables": "Model each with a binary variable and two constraints.",
}


def refusal(feature: str, line: int, example: str = "") -> InputError:
    such = f", such as {example!r}" if example else ""
    return InputError(
        f"the file has {feature}{such} (line {line}), which are not supported. {_ADVICE[feature]}"
    )
