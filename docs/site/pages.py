"""Builds the site from the manual, the README as its home, and the docstrings' reference."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import qubo_compiler as qc

ROOT = Path(__file__).parents[2]
PAGES = ROOT / "build" / "docs"

# Whatever else `qubo_compiler` exports is listed last.
SECTIONS = {
    "Solving": "solve check compare Solution Run get_backend backend_names precompile",
    "Problems": "Model Expression all_different lookup Regression Portfolio SVM QuadraticProgram",
    "Compiling": "compile Compiled Submission Encoding Pilot sample_pilot SharingPlan",
    "Files": "read_regression read_table summarise_table read_model read_samples export save load",
    "Pictures": "write_report report.plots",
    "scikit-learn": "estimators.QuboRegressor estimators.QuboClassifier",
}
OPTIONS = {
    "Solution": "inherited_members: true",
    "report.plots": "show_root_full_path: true",
}


def main() -> None:
    _gather()
    command = [sys.executable, "-m", "zensical", "build", "--clean", "--strict"]
    if status := subprocess.call(command, cwd=ROOT):
        raise SystemExit(status)
    # A parameter that has only a type needs no dash after it.
    page = ROOT / "build" / "site" / "reference.html"
    html = page.read_text(encoding="utf-8")
    page.write_text(re.sub(r'–\s*<div class="doc-md-description">\s*</div>', "", html), "utf-8")


def _gather() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    home = re.sub(r'(\]\(|src=")docs/', r"\1", (ROOT / "README.md").read_text(encoding="utf-8"))
    home = home.replace("](CONTRIBUTING.md", "](../CONTRIBUTING.md")
    pages = {page.name: page.read_text(encoding="utf-8") for page in PAGES.glob("*.md")}
    pages["index.md"] = _without_links(home, r"(?![^)/]*\.md|figures/|#|http)")
    pages["reference.md"] = _reference()
    for name, text in pages.items():
        # The site holds the manual alone, so a link to another file of the checkout becomes text.
        text = _without_links(text.replace("](../README.md", "](index.md"), r"\.\./")
        (PAGES / name).write_text(text, encoding="utf-8")
    # Zensical checks the links in pages, but not those in the menu.
    menu = re.findall(r"[\w-]+\.md$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.M)
    if missing := set(menu) - set(pages):
        raise SystemExit(f"mkdocs.yml lists pages that do not exist: {', '.join(sorted(missing))}")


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


if __name__ == "__main__":
    main()
