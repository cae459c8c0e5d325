"""Which format a file is in, by its content and its name."""

import re
from pathlib import PurePath

from qubo_compiler.io.exchange import bqm_file, bqm_text, cqm_file
from qubo_compiler.io.exchange.programs import opb, qplib
from qubo_compiler.io.source import PACKERS, as_text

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
    ".cqm": "cqm",
    ".coo": "coo",
    ".qplib": "qplib",
    ".opb": "opb",
    ".cnf": "cnf",
    ".wcnf": "wcnf",
}
_MAGIC = {"bqm": bqm_file.MAGIC, "cqm": cqm_file.MAGIC}
# Searched for anywhere near the start.
_MARKS = {
    "opb": opb.HEADER,
    "coo": bqm_text.VARTYPE_COMMENT,
    "bqm-json": re.compile(r'(?s)\A\s*\{.*"(bqm_schema|bias_type|linear_biases)"\s*:'),
}
# Matched against the first two lines that are not comments.
_OPENINGS = {
    "qbsolv": r"p\s+qubo\s",
    "lp": r"(?i)(min|max)(imi[sz]e|imum)?\s|subject to\s",
    "cnf": r"p\s+cnf\s",
    "wcnf": r"p\s+wcnf\s|([\d\s-]*\s0\n)?h(\s+-?\d+)+\n",
    "qplib": rf".*\n{qplib.KIND}(\n|\s+[^\s\d.+-])",
    "mps": r"(NAME|OBJSENSE|OBJNAME|ROWS)\s",
    "ising": r"\{",
    EDGE_LIST: r"\d+[ \t]+\d+([ \t]+\w+)?\n(\d+[ \t]+\d+[ \t]+\S+\n|$)",
}


def format_by_name(name: str) -> str | None:
    path = PurePath(name.lower())
    return SUFFIXES.get(PurePath(path.stem).suffix if path.suffix in PACKERS else path.suffix)


def format_by_content(start: bytes) -> str | None:
    for format, magic in _MAGIC.items():
        if start.startswith(magic):
            return format
    text = as_text(start)
    if ours := re.match(r'[c\\] qubo-compiler \{.*"format": "(qbsolv|lp)"', text):
        return ours[1]
    for format, mark in _MARKS.items():
        if mark.search(text):
            return format
    lines = (line.strip() for line in text.splitlines())
    content = (line for line in lines if line and not re.match(r"[\\*#%!]|c(\s|$)", line))
    opening = "".join(f"{line}\n" for line, _ in zip(content, range(2), strict=False))
    return next((format for format, sign in _OPENINGS.items() if re.match(sign, opening)), None)
