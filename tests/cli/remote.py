"""Reaching a fake service from the command line."""

import re
import shlex
import signal
import subprocess
import sys


def access(fake):
    return "--endpoint", fake.endpoint, "--token", fake.token, "-o", "poll_interval=0.01"


def hint_in(text, fake):
    """The command that a message says to run, with the real token."""
    (line,) = re.findall(r"qubo-compiler (fetch .*)", text)
    assert fake.token not in text
    return [fake.token if word == "TOKEN" else word for word in shlex.split(line)]


def started(*words):
    """The command in a process of its own, which Ctrl-C can reach."""
    return subprocess.Popen(
        [sys.executable, "-m", "qubo_compiler", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
