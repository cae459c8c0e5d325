"""The library's advice names Python keywords. Here it has to name flags."""

import re

_FLAGS = (
    "backend|basis|bits|device|endpoint|format|max_features|max_variables|num_reads|penalty|pilot|"
    "rounds|sharing|timeout|token|vartype"
)
_PHRASES = {
    # The table reader gives both spellings.
    r"\b\w+=(?:'[^']*'|[^\s(]*) \((--[^()]*)\)": r"\1",
    r"\b(?:compile\(problem, |solve\()(\w+=[^)]*)\)": r"\1",
    r"\bmaximise=True": "--maximise",
    r"\bmaximise=False": "--minimise",
    r"set fit_intercept=True": "leave out --no-intercept",
    r": call result\(\) once more, or fetch it later by that id": "",
    r"\b(profile|solver|type)=\"?(\w*)\"?": r"-o \1=\2",
    r"\bbounds or a Pilot": "--bounds",
    r"; look at compiled\.bqm": "; the export command writes its QUBO",
}
_KEYWORD = re.compile(
    rf"""(?<![\w'=-])(?:({_FLAGS})=(?:["']([^"']*)["']|(\w*)…?)|(max_variables|max_features)\b)"""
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
