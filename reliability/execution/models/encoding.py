"""The text of a solver's files, whose encoding nobody states."""

import codecs

_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def detect_encoding(content: bytes) -> str:
    """A codec in which digits read true. Any unknown 8-bit text passes as Windows-1252."""
    for encoding in _MARKED:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every second byte.
    even, odd = content[0:400:2], content[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    try:
        codecs.utf_8_decode(content)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_leniently(content: bytes) -> str:
    """The text with plain line ends and no byte-order mark."""
    text = content.decode(detect_encoding(content), errors="replace")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
