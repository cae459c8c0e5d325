"""Which format a file is in, by its content and its name."""

import re
from pathlib import PurePath

from qubo_compiler.io.exchange.bqm_file import MAGIC
from qubo_compiler.io.source import as_text

# bqp or Gset: the layout is the same, and the meaning is not.
EDGE_LIST = "edge list"

SUFFIXES = {
    ".bqm": "bqm",
    ".qubo": "qbsolv",
    ".lp": "lp",
    ".mps": "mps",
    ".qps": "mps",
    ".ising": "ising",
    ".bqp": "bqp",
    ".sparse": "bqp",
    ".gset": "gset",
}
# Matched against the first two lines that are not comments.
_OPENINGS = {
    "qbsolv": r"p\s+qubo\s",
    "lp": r"(?i)(min|max)(imi[sz]e|imum)?\s",
    "mps": r"(NAME|OBJSENSE|ROWS)\s",
    "ising": r"\{",
    EDGE_LIST: r"\d+[ \t]+\d+([ \t]+\w+)?\n(\d+[ \t]+\d+[ \t]+\S+\n|$)",
}


def format_by_name(name: str) -> str | None:
    return SUFFIXES.get(PurePath(name.lower().removesuffix(".gz")).suffix)


def format_by_content(start: bytes) -> str | None:
    if start.startswith(MAGIC):
        return "bqm"
    text = as_text(start)
    if ours := re.match(r'[c\\] qubo-compiler \{.*"format": "(qbsolv|lp)"', text):
        return ours[1]
    lines = (line.strip() for line in text.splitlines())
    content = (line for line in lines if line and not re.match(r"[\\*#%]|c(\s|$)", line))
    opening = "".join(f"{line}\n" for line, _ in zip(content, range(2), strict=False))
    return next((format for format, sign in _OPENINGS.items() if re.match(sign, opening)), None)
