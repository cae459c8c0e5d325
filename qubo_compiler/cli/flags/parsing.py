"""Values that are more than one number or word."""

import qubo_compiler as qc


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise qc.InputError(f"{flag} needs a number; got {text!r}.") from None


def named(entry: str) -> tuple[str | None, str]:
    """The parts of `NAME=VALUE`, or None and the whole. A dummy's name holds "=" itself."""
    name, equals, value = entry.rpartition("=")
    return name if equals else None, value
