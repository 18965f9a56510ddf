"""The text of a file that a person has saved, in whichever encoding."""

import codecs
import re
from pathlib import Path

from reliability.errors import StudyError

# The mark, Latin and Greek letters and punctuation in UTF-8: nonsense if read as Windows-1252.
_PLAINLY_UTF_8 = re.compile(rb"\xef\xbb\xbf|[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
# A Western word has an accent here and there. In Cyrillic, Greek or Chinese, no byte is ASCII.
_OTHER_SCRIPT = re.compile(
    rb"[\xb0-\xff][\xa1-\xff][\xb0-\xff]|(?<![A-Za-z])[\xb0-\xff][\xa1-\xff](?![A-Za-z])"
)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"


def decode(raw: bytes, path: Path) -> str:
    """Text from UTF-8, UTF-16 or UTF-32 (with a byte-order mark), or else Windows-1252."""
    return raw.decode(_encoding(raw, path))


def is_garbled(raw: bytes, path: Path) -> bool:
    """Whether `decode` reads as Windows-1252 what seems to be in another script's code page."""
    return _encoding(raw, path) == _WESTERN and bool(_OTHER_SCRIPT.search(raw))


def _encoding(raw: bytes, path: Path) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    if 0 in raw[:2]:  # UTF-16 without a mark: one byte of a leading ASCII character is zero
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        raw.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        if _PLAINLY_UTF_8.search(raw):
            line = error.object.count(b"\n", 0, error.start) + 1
            raise StudyError(
                f"{path}, line {line}: a character in another encoding than the rest of the "
                "file. Type it again, and save as UTF-8."
            ) from None
        return _WESTERN
    return "utf-8-sig"
