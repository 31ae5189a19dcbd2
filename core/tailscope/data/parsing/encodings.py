"""From bytes in any common encoding to text."""

import codecs
import re

from tailscope.data.parsing.limits import ACCEPTED
from tailscope.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030", "mac_roman"]
_SAMPLE = 20_000  # bytes or characters on which a guess is made
_MOST_CONTROL = 0.01  # of the characters of a text; random bytes have about one in ten
_UTF16_ZEROS = 0.3  # of the high bytes are zero, even where the names are in another script
_STRAY_ZEROS = 0.05  # of the low bytes may be
_MOST_BROKEN = 0.25  # of the characters beyond ASCII, in UTF-8 that has a few rows from elsewhere
_LEAD = 30  # bytes before a high one, to give the start of its word
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
# Western text has accents one or two at a time; other scripts come in runs of high bytes.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x81-\x9f\xa1-\xff]{3}")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("tailscope_cp1252", _as_western)


def decode(content: bytes, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text, its encoding, and notes on any guess."""
    notes = []
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Use a name such as 'utf-8' or 'cp1252'.") from None
    except UnicodeError:
        if encoding:
            raise InputError(
                f"The file is not valid {encoding} text. Choose another encoding, or export it again."
            ) from None
        text, encoding = _decode_legacy(content)
        notes.append(
            f"The text is not plain UTF-8 and was read as {encoding}. If names look wrong, set the encoding."
        )
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > _MOST_CONTROL * len(sample):
        raise InputError(f"The file holds binary data, not a table. {ACCEPTED}")
    return text.removeprefix("\ufeff"), encoding or "utf-8", notes


def _marked_encoding(content: bytes) -> str | None:
    """From a byte-order mark, or from the zero bytes that digits have in UTF-16."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = content[:_SAMPLE:2], content[1:_SAMPLE:2]
    for zeros, other, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > _UTF16_ZEROS * len(zeros) and other.count(0) < _STRAY_ZEROS * len(other):
            return name
    return None


def _decode_legacy(content: bytes) -> tuple[str, str]:
    """The text and its encoding, judged on the cells with high bytes, since digits show nothing."""
    matches = re.finditer(rb"[^\r\n,;\t]{0,30}[\x80-\xff][^\r\n,;\t]{0,200}", _near_high_bytes(content))
    sample = b"\n".join(dict.fromkeys(match[0] for match in matches))
    as_utf8 = sample.decode("utf-8", "replace")
    if as_utf8.count("\ufffd") <= _MOST_BROKEN * sum(not char.isascii() for char in as_utf8):
        return content.decode("utf-8", "tailscope_cp1252"), "utf-8"
    encoding = "cp1252"
    if _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=CODE_PAGES, threshold=0.5).best()
        encoding = best.encoding if best else encoding
    return content.decode(encoding, "replace"), encoding


def _near_high_bytes(content: bytes) -> bytes:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - _LEAD, 0) if first else 0
    part = content[start : start + _SAMPLE]
    return part[: part.rfind(b"\n")] if len(part) == _SAMPLE else part
