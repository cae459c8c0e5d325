"""The library's advice names Python keywords and functions. Here it names flags and commands."""

import re

_FLAGS = (
    "backend|basis|bits|device|endpoint|format|max_features|max_variables|num_reads|penalty|pilot|"
    "rounds|sharing|strategy|time_limit|timeout|token|vartype"
)
# These cannot be taken for ordinary words, so they are flags even with no value.
_BARE_FLAGS = (
    "job_file|max_assets|max_features|max_variables|min_holding|num_reads|risk_aversion|"
    "target_return|time_limit"
)
_PHRASES = {
    # The table reader gives both spellings.
    r"\b\w+=(?:'[^']*'|\[.*?\]|[^\s(]*) \((--[^()]*)\)": r"\1",
    r'qubo_compiler\.solve\(problem, ("[^"]*")\)': r"the solve command with backend=\1",
    r"qubo_compiler\.solve\b|\bsolve\(problem, backend\)": "the solve command",
    r"\b(?:compile\(problem, |solve\()(\w+=[^)]*)\)": r"\1",
    r"\bmaximise=True": "--maximise",
    r"\bmaximise=False": "--minimise",
    r'\bencoding="([\w-]+)"': r"--integer-encoding \1",
    r"^encoding is for": "--integer-encoding is for",
    r"set fit_intercept=True": "leave out --no-intercept",
    r": call result\(\) once more, or fetch it later by that id": "",
    r"\. A run that has a job_file goes on from such a job": "",
    r"\b(copies|profile|solver|type)=\"?(\w*)\"?": r"-o \1=\2",
    r"\b(shorter|longer) (annealing_time|embedding_timeout)\b": r"\1 -o \2",
    r"\bbounds or a Pilot": "--bounds",
    r"a basis, a Pilot or a SharingPlan cannot describe\. Leave those": (
        "--basis cannot describe. Leave it"
    ),
    r"leave out basis, pilot, sharing and penalty": "leave out --basis and --penalty",
    r"give basis or bits": "give --basis or --bits",
    r"\b(fewer|give|lower|Lower|more|pass|precision with|set) (bits|l2|penalty)\b": r"\1 --\2",
    r"\b(Leave|Leave out) (basis|strategy)\b": r"\1 --\2",
    r"\b(with more) rounds\b": r"\1 --rounds",
    r"; look at compiled\.bqm": "; the export command writes its QUBO",
    r"For another tool's model, use read_model\.": "If it is another tool's model, rename it.",
    r'get_backend\("digital-annealer"\)': r"In Python, \g<0>",
}
_KEYWORD = re.compile(
    rf"""(?<![\w'=-])(?:({_FLAGS})=(?:["']([^"']*)["']|(\w*)…?)|({_BARE_FLAGS})\b)"""
)


def as_flags(message: str) -> str:
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    return _KEYWORD.sub(_flag, message)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _flag(match: re.Match[str]) -> str:
    name, quoted, plain, bare = match.groups()
    return f"{flag_of(name or bare)} {quoted or plain or ''}".rstrip()
