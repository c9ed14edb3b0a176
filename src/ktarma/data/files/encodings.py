"""The encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path

from ktarma.core.errors import InputError
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile

# Each code page, with the letters beyond ASCII of each language that uses it. The first in which
# the whole file is one language wins.
_LATIN = (
    ("cp1252", "áéíóúñü àâæçéèêëîïôœùûüÿ áàâãçéêíóôõúü äöüß àèéìòóù åäöæøé"),
    ("cp1254", "çğıİöşüâîû"),
    ("cp1250", "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž"),
    ("cp1252", "áðéíóúýþæö"),
    ("cp1257", "ąčęėįšųūž āčēģīķļņšūž"),
    ("cp850", "áéíóúñü àâçéèêëîïôùûü áàâãçéêíóôõú äöüß"),
    ("mac_roman", "áéíóúñü àâçéèêëîïôùûü áàâãçéêíóôõú äöüß"),
)
_SIGNS = set("°º²³ªµ–—‘’“”´·×±©®€…«»\xa0")
_CYRILLIC = "[А-ЯЁІЇЄҐ]?[а-яёіїєґ]+|[А-ЯЁІЇЄҐ]+"
# What a word looks like in each. Statistical detectors fail on a table's few names.
_OTHER_SCRIPTS = (
    ("cp1251", _CYRILLIC),
    ("cp1253", "[Ά-Ϋ]?[ά-ώ]+"),
    ("koi8_r", _CYRILLIC),
    ("cp1256", "[\u0621-\u064aپچژگک]+"),
    ("euc_kr", "[가-힣]+"),
    ("gb2312", "[\u4e00-\u9fff]+"),
    ("cp932", "[\u3005\u3041-\u30ff\u4e00-\u9fff]+"),
    ("cp874", "[\u0e01-\u0e4c]+"),
    ("cp950", "[\u4e00-\u9fff]+"),
    ("gb18030", "[\u4e00-\u9fff]+"),
    ("cp866", _CYRILLIC),
)
_FEWEST_KOREAN = 4  # fewer syllables could as well be Chinese
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][@-~\x80-\xff]*")
_UTF8_LETTER = re.compile(rb"[A-Za-z][\xc3-\xc5][\x80-\xbf]|[\xc3-\xc5][\x80-\xbf][a-z]{2}")
_MOST_LINES = 50_000


def text_encoding(path: Path) -> str:
    """The encoding that the file marks, else UTF-8 if it is valid, else the likeliest code page."""
    with path.open("rb") as file:
        block = file.read(1 << 20)
        if block.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        even, odd = block[0::2].count(0), block[1::2].count(0)
        if abs(even - odd) > len(block) // 4:
            return "utf-16-be" if even > odd else "utf-16-le"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block[:1] if block.isascii() else block)
                block = file.read(1 << 20)
        except UnicodeDecodeError:
            return _code_page(path)
    return "utf-8-sig"


def _code_page(path: Path) -> str:
    rows: dict[bytes, int] = {}  # each word beyond ASCII, and where it first stands
    with path.open("rb") as file:
        lines = ((number, line) for number, line in enumerate(file, 1) if not line.isascii())
        for number, line in islice(lines, _MOST_LINES):
            for word in _WORD.findall(line):
                rows.setdefault(word, number)
    others = [word for word in rows if _decoded(word, "utf-8") is None]
    is_mixed = 2 * len(others) < len(rows) or any(
        _UTF8_LETTER.search(word) and _decoded(word, "utf-8") for word in rows
    )
    text = b" ".join(rows)
    # Accents stand among plain letters; other scripts make whole words.
    is_latin = not re.search(rb"[\x80-\xff]{4}|(?<![^ ])[\x80-\xff]{3}(?![^ ])", text)
    page = None if is_latin else _other_page(text)
    if not is_mixed and (page := page or _latin_page(text, is_latin)):
        return page
    raise InputError(
        f"{path}, row {rows[others[0]] if others else 1} is in an unknown or mixed encoding; "
        "save it as UTF-8."
    )


def _decoded(text: bytes, page: str) -> str | None:
    try:
        return text.decode(page)
    except UnicodeError:
        return None


def _latin_page(text: bytes, is_latin: bool) -> str | None:
    for page, alphabets in _LATIN:
        decoded = _decoded(text, page) or "\ufffd"
        # A sign within a word is another page's letter.
        within = re.findall(r"(?<=[a-z])[³º²µ·×±©®€…«»](?=[a-z])", decoded)
        letters = {c for c in decoded if not c.isascii() and c not in _SIGNS} | set(within)
        if any(letters <= set(each + each.upper()) for each in alphabets.split()):
            return page
    return "cp1252" if is_latin and _decoded(text, "cp1252") else None


def _other_page(text: bytes) -> str | None:
    for page, word in _OTHER_SCRIPTS:
        decoded = _decoded(text, page) or ""
        words = re.findall(r"[^\x00-\x7f°№℃\u3000-\u3004\u3006-\u303f\uff01-\uff5e]+", decoded)
        is_few = page == "euc_kr" and len(set("".join(words))) < _FEWEST_KOREAN
        if words and not is_few and all(re.fullmatch(word, each) for each in words):
            return page
    return None


def encoding_of(file: DataFile) -> str:
    held = file.path.stat()
    return file.layout.encoding or _remembered(file.path, held.st_size, held.st_ctime_ns)


@lru_cache(1)  # a table is opened several times, and telling its encoding takes a whole pass
def _remembered(path: Path, *_version: int) -> str:
    return text_encoding(path)


def text_lines(file: DataFile) -> Iterator[str]:
    """A text file's lines, decoded, each ending in a plain newline."""
    limits.check_bytes(file.label, file.path.stat().st_size, limits.MAX_TABLE_BYTES)
    try:
        with file.path.open(encoding=encoding_of(file)) as stream:
            yield from stream
    except UnicodeError as error:
        raise InputError(f"{file.label} is in an unknown encoding; save it as UTF-8.") from error
