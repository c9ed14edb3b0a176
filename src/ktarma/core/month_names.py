"""The names of the months in the main languages, and from Unicode's CLDR in any other."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache

from ktarma.core.months import NAMES

# Each may be cut to three or four letters, unless two months would then be alike.
_NAMES = """
january february march april may june july august september october november december
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
januar februar märz april mai juni juli august september oktober november dezember
januari februari maart april mei juni juli augustus september oktober november december
januari februari maret april mei juni juli agustus september oktober nopember desember
januari februari machi aprili mei juni julai agosti septemba oktoba novemba desemba
januari februari mac april mei jun julai ogos september oktober november disember
januar februar marts april maj juni juli augusti september oktober november december
január február március április május június július augusztus szeptember október november december
ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie
ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia
leden únor březen duben květen červen červenec srpen září říjen listopad prosinec
январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
січень лютий березень квітень травень червень липень серпень вересень жовтень листопад грудень
ιανουάριος φεβρουάριος μάρτιος απρίλιος μάιος ιούνιος ιούλιος αύγουστος σεπτέμβριος οκτώβριος
νοέμβριος δεκέμβριος
"""
_UNCUT = """
tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu marraskuu
joulukuu
يناير فبراير مارس أبريل مايو يونيو يوليو أغسطس سبتمبر أكتوبر نوفمبر ديسمبر
जनवरी फ़रवरी मार्च अप्रैल मई जून जुलाई अगस्त सितंबर अक्टूबर नवंबर दिसंबर
一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月
i ii iii iv v vi vii viii ix x xi xii
"""
_OTHERS = {
    "jän": 1, "jänner": 1, "peb": 2, "pebruari": 2, "mrz": 3, "mrt": 3, "maerz": 3, "čvn": 6,
    "čvc": 7, "agt": 8, "ags": 8, "setiembre": 9, "февр": 2, "सितम्बर": 9, "अक्तूबर": 10,
    "नवम्बर": 11, "दिसम्बर": 12,
}  # fmt: skip
_NUMBERED = re.compile(r"(?:thang ?|m)(\d\d?)|(\d\d?) ?(?:月份?|월)")


def unaccented(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _spellings() -> dict[str, int]:
    cut = defaultdict(set)
    for at, name in enumerate(unaccented(_NAMES).split()):
        for length in (3, 4):
            cut[name[:length]].add(at % 12 + 1)
    whole = {name: at % 12 + 1 for at, name in enumerate((_NAMES + _UNCUT).split())} | _OTHERS
    short = {name: min(months) for name, months in cut.items() if len(months) == 1}
    return short | {unaccented(name): month for name, month in whole.items()}


_MONTHS = _spellings()


@lru_cache(4096)
def month_named(text: str) -> int | None:
    plain = unaccented(text[:20]).rstrip(".")
    if match := _NUMBERED.fullmatch(plain):
        return number if 1 <= (number := int(match[1] or match[2])) <= 12 else None
    return _MONTHS.get(plain)


def translated(texts: Sequence[str]) -> tuple[str, dict[str, str]] | None:
    """The language in which the texts name twelve months in a row, and those texts in English.

    Languages disagree, as on listopad, so only the whole year tells. This loads them all.
    """
    bare = {text: re.sub(r"\d+", "0", unaccented(text[:60])) for text in texts}
    distinct = list(dict.fromkeys(bare.values()))[:200]
    for language, names, pattern in _languages() if len(distinct) >= 12 else ():
        named = {x: max(pattern.findall(x), key=len, default="") for x in distinct}
        months = [names.get(name, 99) for name in named.values()]
        for at in range(len(months) - 11):
            if months[at : at + 12] == [(months[at] + step) % 12 for step in range(12)]:
                own = distinct[at : at + 12]
                return language, {
                    text: unaccented(text)
                    .replace(named[x], f" {NAMES[names[named[x]]]} ", 1)
                    .strip(" .")
                    for text, x in bare.items()
                    if x in own
                }
    return None


@cache
def _languages() -> list[tuple[str, dict[str, int], re.Pattern[str]]]:
    from babel import Locale, localedata

    every = []
    for code in localedata.locale_identifiers():
        # Only scripts and the Arabic countries have names of their own.
        if re.fullmatch(r"[a-z]{2,3}(_[A-Z][a-z]{3})?|ar_(DZ|MA|SY)", code):
            locale = Locale(*code.split("_")) if code[-2:].isupper() else Locale.parse(code)
            names = {
                unaccented(name).rstrip(".")[:length]: month - 1
                for length in (3, None)
                for context in ("format", "stand-alone")
                for width in ("abbreviated", "wide")
                for month, name in locale.months[context][width].items()
                if not re.search(r"\d", name)
            }
            choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
            every += [(str(locale.english_name), names, re.compile(choices))] * bool(names)
    return sorted(every, key=lambda each: each[0])
