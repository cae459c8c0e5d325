"""Telling the code page of text that is not Unicode."""

import codecs
import re
from collections.abc import Collection

WESTERN = "cp1252"
# Where several suit the bytes equally, the first is taken.
CODE_PAGES = {
    "cp932": "Japanese",
    "cp1251": "Cyrillic",
    "cp949": "Korean",
    "gb18030": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp1253": "Greek",
    WESTERN: "Western European",
    "cp1250": "Central European",
    "euc_jp": "Japanese",
    "koi8_r": "Cyrillic",
}
# These decode almost any pairs of bytes, but real text keeps mostly to their older subsets.
_SUBSETS = {"cp949": "euc_kr", "gb18030": "gb2312"}
# Half-width katakana is what Cyrillic capitals decode to in cp932.
_RARE = re.compile("[\ufffd\uff61-\uff9f]")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
# Accents come one or two at a time. Other scripts come in runs, or in pairs behind a lead byte.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){2,}")
_WORD = re.compile(rb"[\x40-\xff]+")


def guess_code_page(data: bytes, expected: Collection[str] = ()) -> str | None:
    """The one that spells a name in `expected`, or else the likeliest that decodes `data`."""
    texts = {name: text for name in CODE_PAGES if (text := _decoded(data, name))}
    names = [name.casefold() for name in expected if not name.isascii()]
    found = {page: sum(name in text.casefold() for name in names) for page, text in texts.items()}
    pages = [page for page in texts if found[page] == max(found.values())]
    words = [word for word in dict.fromkeys(_WORD.findall(data)) if not word.isascii()]
    sample = b" ".join(words[:500])
    in_runs = len(_HIGH_BYTE.findall(b"".join(_OTHER_SCRIPT.findall(sample))))
    # On a few short names, charset-normalizer takes even plain German for something else.
    if WESTERN in pages and 2 * in_runs <= len(_HIGH_BYTE.findall(sample)):
        return WESTERN
    from charset_normalizer import from_bytes

    def noise(page: str) -> tuple[float, float]:
        match = from_bytes(sample, cp_isolation=[page], threshold=1, enable_fallback=False).best()
        usual = sample.decode(_SUBSETS.get(page, page), "replace")
        rare = len(_RARE.findall(usual)) / max(len(usual), 1)
        return (round(match.chaos + rare, 1), -round(match.coherence, 1)) if match else (1, 0)

    return min(pages, key=noise, default=None)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)  # it may end mid-character
    except UnicodeError:
        return None
