"""Text files, however an editor or a spreadsheet encoded them."""

import codecs
import itertools
from collections.abc import Iterable
from pathlib import Path

from dissipfem.runtime.errors import InputError

CHUNK = 2**20
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes) -> str:
    """Text with Unix line ends. What is no Unicode is taken as Western Windows text."""
    text = _unicode(content)
    if text is None:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def doubt_encoding(content: bytes, used: Iterable[str]) -> str | None:
    """What to say after a file's name, if `decode` guessed at one of the words that are `used`."""
    word = next((word for word in used if not word.isascii()), None)
    if word is None or _unicode(content) is not None:
        return None
    return (
        "is not in UTF-8, so its encoding was guessed: Western Windows text (cp1252), which gives "
        f"{word[:60]!r}. If that is wrong, save it as UTF-8"
    )


def _unicode(content: bytes) -> str | None:
    encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as stream:
            # Read at once, as many bytes would be set aside as the limit allows.
            chunks = iter(lambda: stream.read(CHUNK), b"")
            content = b"".join(itertools.islice(chunks, limit // CHUNK + 1))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes")
    return content


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit))
