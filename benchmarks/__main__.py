"""Run benchmarks, and print their results as Markdown."""

import argparse
import inspect
import pkgutil
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks.support.machine import describe_machine
from benchmarks.support.report import Unavailable


def topics() -> list[str]:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [found.name for found in modules if not (found.ispkg or found.name.startswith("_"))]


def run(topic: str, **settings: object) -> None:
    """Call the topic's `main`, with those of the settings that it takes."""
    print(f"\n## {topic}\n", flush=True)
    started = time.perf_counter()
    try:
        entry = import_module(f"benchmarks.{topic}").main
        taken = inspect.signature(entry).parameters
        entry(**{name: value for name, value in settings.items() if name in taken})
    except Unavailable as reason:
        print(f"Skipped: {reason}")
    print(f"{topic} took {time.perf_counter() - started:.0f} s", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description=__doc__, allow_abbrev=False
    )
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(topics())}")
    parser.add_argument("--quick", action="store_true", help="smaller cases, rougher figures")
    parser.add_argument("--seeds", type=int, default=3, help="for the topics that take a median")
    options, others = parser.parse_known_args()
    if others and options.names != ["wild"]:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    for name in options.names:
        if name not in topics():
            parser.error(f"unknown benchmark {name!r}; choose from {', '.join(topics())}")
    # A topic may parse a command line of its own, and must see only its own part of this one.
    sys.argv[1:] = others
    print(describe_machine())
    for topic in options.names or topics():
        run(topic, quick=options.quick, num_seeds=options.seeds)


if __name__ == "__main__":
    main()
