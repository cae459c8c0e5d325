"""Ocean writes its whole configuration, token included, to its debug log. This takes it out."""

import logging
import re

_TOKEN = re.compile(r"""(token['"]?(?:: |=))(['"]).*?\2""", re.IGNORECASE)


class _HideTokens(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        # A server may quote a token back, in words that no pattern foresees.
        self.known: frozenset[str] = frozenset()

    def filter(self, record: logging.LogRecord) -> bool:
        message = _TOKEN.sub(r"\1<token>", record.getMessage())
        for token in self.known:
            message = message.replace(token, "<token>")
        record.msg, record.args = message, None
        return True


_FILTER = _HideTokens()


def hide_tokens(*known: str) -> None:
    """Filter every logger that Ocean's client has by now; a parent's filter would not apply."""
    _FILTER.known |= set(known)
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("dwave.cloud"):
            logging.getLogger(name).addFilter(_FILTER)
