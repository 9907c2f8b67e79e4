"""Text as editors and spreadsheets really save it, and counts in words."""

import codecs


def decode(content: bytes) -> str:
    """From UTF-8, UTF-16 or Windows' Western encoding, without a byte order mark and with plain line ends."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16", errors="replace") if is_wide else content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plural(count: int, noun: str, many: str = "") -> str:
    """Such as `1 loop` or `3 loops`."""
    return f"{count:,} {noun if count == 1 else many or noun + 's'}"
