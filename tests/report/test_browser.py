"""The page as Chromium lays it out, in frames as wide as a phone and a desktop."""

import html
import json
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from qubo_compiler.report import write_report
from tests.report.cases import AWKWARD_NAMES, Page, compile_pairs, table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# The report may hold no script, so the page around its frames does the measuring.
MEASURE = """<script>
onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
    const box = query => page.querySelector(query).getBoundingClientRect();
    return {
      title: page.title,
      scripts: page.scripts.length,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      names: all("td.name").map(cell => cell.innerText),
      broken: all("td.name").filter(cell => !/\\s/.test(cell.innerText)).filter(cell => {
        const range = page.createRange();
        range.selectNodeContents(cell);
        return range.getClientRects().length > 1;
      }).length,
      images: all("img").map(image => image.naturalWidth > 0 ? image.width : 0),
      notice: [page.querySelector(".notice").innerText, box(".notice").bottom],
      beside: box("img").left >= box("table").right,
    };
  }));
};
</script>"""


def measured_in_chromium(report, widths, folder):
    source = html.escape(report.read_text(encoding="utf-8"))
    frames = "".join(f'<iframe width={w} height=700 srcdoc="{source}"></iframe>' for w in widths)
    harness = folder / "frames.html"
    harness.write_text(f'<!doctype html><meta charset="utf-8">{MEASURE}{frames}', encoding="utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    done = subprocess.run(
        [*command, harness.as_uri()], capture_output=True, check=True, timeout=300
    )
    return json.loads(next(text for text in Page(done.stdout.decode()).texts if text[0] == "["))


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")
def test_the_page_fits_a_phone_and_a_desktop_and_names_stay_text(tmp_path):
    pytest.importorskip("matplotlib")
    X, y = table(AWKWARD_NAMES)
    compiled, path = compile_pairs(X, y), tmp_path / "report.html"
    solution = compiled.solution_from(np.arange(compiled.num_variables) % 2)
    write_report(path, replace(solution, emulated=True), compiled=compiled, X=X, y=y)

    phone, desktop = measured_in_chromium(path, (360, 1280), tmp_path)
    for seen in (phone, desktop):
        assert seen["title"].startswith("Regression")
        assert seen["scripts"] == seen["overflow"] == seen["broken"] == 0
        assert seen["names"][1:6] == AWKWARD_NAMES
        assert len(seen["images"]) == 5
        assert min(seen["images"]) > 300
        assert seen["notice"][0].startswith("Emulated.")
        assert 0 < seen["notice"][1] < 400
    assert (phone["beside"], desktop["beside"]) == (False, True)
