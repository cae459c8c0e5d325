"""Small problems, and ways to read back what was drawn or written."""

from html.parser import HTMLParser

import dimod
import numpy as np
import pandas as pd

import qubo_compiler as qc

WEIGHTS = [2, -1, 0.5, 3, 1]
AWKWARD_NAMES = [
    "<script>document.title='run'</script>",
    "=1+1",
    "$a^$ & b",
    '"><img src=x.png>',
    "Температура_" * 12,
]


def table(names=("a", "b", "c", "d", "e")):
    """The first column is correlated with the fourth, and the second with the fifth."""
    random = np.random.default_rng(0)
    X = random.normal(size=(120, 5))
    X[:, 3] += 3 * X[:, 0]
    X[:, 4] -= 2 * X[:, 1]
    y = X @ WEIGHTS + random.normal(size=120)
    return pd.DataFrame(X, columns=list(names)), y


def compile_pairs(X, y):
    design = np.column_stack([np.ones(len(y)), X])
    pilot = qc.Pilot([0, *WEIGHTS], 4 * np.linalg.inv(design.T @ design))
    return qc.compile(qc.Regression(X, y), bits=4, sharing="pairs", pilot=pilot)


def spin_model():
    return qc.compile(dimod.BQM({"$x$": 1, "b": -2, (0, 1): 0}, {("$x$", "b"): 30}, 0, "SPIN"))


class CountingSampler(dimod.ExactSolver):
    calls = 0

    def sample(self, bqm, **options):
        self.calls += 1
        return super().sample(bqm, **options)


def lines(axes):
    """The points of each labelled line."""
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def tick_labels(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


class Page(HTMLParser):
    """The tags, the texts and the table rows of some HTML."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.texts, self.rows = [], [], []
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.texts.append(data)
        if self.tags and self.tags[-1][0] in ("td", "th") and data.strip():
            self.rows[-1].append(data)

    def named(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    @property
    def pictures(self):
        return [image["alt"].partition(".")[0] for image in self.named("img")]
