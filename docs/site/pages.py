"""MkDocs hooks. The home page is the README, and the reference comes from the docstrings."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import qubo_compiler as qc

README = Path(__file__).parents[2] / "README.md"

# Whatever else `qubo_compiler` exports is listed last.
SECTIONS = {
    "Solving": "solve check Solution Run get_backend backend_names",
    "Problems": "Model Expression Regression Portfolio SVM QuadraticProgram",
    "Compiling": "compile Compiled Submission Encoding Pilot sample_pilot SharingPlan",
    "Files": "read_regression read_table summarise_table read_model read_samples export save load",
    "Pictures": "write_report report.plots",
    "scikit-learn": "estimators.QuboRegressor estimators.QuboClassifier",
}
OPTIONS = {
    "Solution": "inherited_members: true",
    "report.plots": "show_root_full_path: true",
}


def on_files(files: Files, config: Any) -> Files:
    home = re.sub(r'(\]\(|src=")docs/', r"\1", README.read_text(encoding="utf-8"))
    files.append(
        File.generated(
            config, "index.md", content=_without_links(home, r"(?![^)/]*\.md|figures/|#|http)")
        )
    )
    files.append(File.generated(config, "reference.md", content=_reference()))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The site holds the manual alone, so a link to another file of the checkout becomes text."""
    return _without_links(markdown.replace("](../README.md", "](index.md"), r"\.\./")


def on_page_content(html: str, **_: Any) -> str:
    """A parameter that has only a type needs no dash after it."""
    return re.sub(r'–\s*<div class="doc-md-description">\s*</div>', "", html)


def _without_links(markdown: str, start: str) -> str:
    return re.sub(rf"(?<![\w\]])\[([^\]]+)\]\({start}[^)]*\)", r"\1", markdown)


def _reference() -> str:
    sections = {title: names.split() for title, names in SECTIONS.items()}
    listed = {name for names in sections.values() for name in names}
    sections["Errors and the rest"] = [name for name in qc.__all__ if name not in listed]
    parts = [
        "# API in full",
        "Every name is in `qubo_compiler`. [In brief](api.md), it fits one page.",
    ]
    for title, names in sections.items():
        parts += [f"## {title}", *map(_entry, names)]
    return "\n\n".join(parts)


def _entry(name: str) -> str:
    options = f"\n    options:\n      {OPTIONS[name]}" if name in OPTIONS else ""
    return f"::: qubo_compiler.{name}{options}"
