"""What LP and MPS files can say and a `QuadraticProgram` cannot. HiGHS does not name these."""

import re

from qubo_backends.errors import InputError

_ADVICE = {
    "quadratic constraints": "Linearise them, or move them into the objective as penalties.",
    "SOS constraints": "Model each set with binary variables and linear constraints.",
    "indicator constraints": "Model each with a big-M constraint.",
    "lazy constraints": "Move them in with the other constraints.",
    "general constraints": "Model each with binary variables and linear constraints.",
    "multiple objectives": "Combine them into one.",
    "semi-continuous variables": "Model each with a binary variable and two constraints.",
}
_ROWS = r"^\s*(?:subject\s+to|such\s+that|s\.t\.|st)(?!\S)"
_SIGNS = {
    "lp": {
        "SOS constraints": r"^\s*sos\s*$|\bs[12]\s*::",
        "indicator constraints": r"=\s*[01]\s*<?->",
        "lazy constraints": r"^\s*(lazy\s+constraints|user\s+cuts)",
        "general constraints": r"^\s*(general\s+constraints|pwlobj)",
        "multiple objectives": r"multi-objectives",
    },
    "mps": {
        "quadratic constraints": r"^(QCMATRIX|CSECTION|QSECTION)",
        "SOS constraints": r"^(SOS|SETS)\b|'SOSORG'",
        "indicator constraints": r"^INDICATORS",
        "lazy constraints": r"^(LAZYCONS|USERCUTS)",
        "general constraints": r"^(GENCONS|PWLOBJ)",
    },
}


def refusal(feature: str, example: str = "") -> InputError:
    such = f", such as {example!r}" if example else ""
    return InputError(f"the file has {feature}{such}, which are not supported. {_ADVICE[feature]}")


def refuse_by_name(text: str, format: str) -> None:
    """Name what a file that HiGHS turned down holds, if it is one of the known features."""
    flags = re.MULTILINE | re.IGNORECASE
    text = re.sub(r"\\.*" if format == "lp" else r"^\*.*", "", text, flags=flags)
    text = "\n".join(line for line in text.splitlines() if line.strip())
    for feature, sign in _SIGNS[format].items():
        if re.search(sign, text, flags):
            raise refusal(feature)
    rows = re.search(_ROWS, text, flags) if format == "lp" else None
    if rows and re.search(r"\[[^\[\]]*[*^]", text[rows.end() :]):
        raise refusal("quadratic constraints")
