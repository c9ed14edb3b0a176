"""What a column's heading says about it, in the main languages, and which row holds them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Literal, cast

from ktarma.core.dates import YEARS, is_date
from ktarma.core.month_names import month_named, unaccented
from ktarma.data.numbers import is_gap, is_number, split_unit
from ktarma.data.units import parse_units
from ktarma.data.variables import key

Role = Literal[
    "date", "year", "water_year", "month", "day", "day_of_year", "dekad", "pentad", "hour",
    "minute", "days", "lat", "lon", "place", "code", "area", "variable", "units", "summary",
    "aside",
]  # fmt: skip

_KINDS = "station|stn|site|gauge|district|dist|subdivision|subdiv|place|location|cell|city|town"
_KINDS += "|village|tehsil|taluk|county|series|point|grid|estacion|estacao|stasiun|stazione|posto"
_KINDS += "|stacja|istasyon|станция|站点|站名|poste"
_AREAS = "state|stateut|province|country|region|zone|basin|catchment|division|municipio"
_YEAR = "years?|yr|yyyy|jahr|anos?|anio|annee|anno|jaar|nam|tahun|rok|yil|год|рік|年份?|년"
_ROLES: dict[Role, str] = {
    "date": r"(obs|observation|valid|start|local|utc)?(date|time|datetime)(utc|local)?|dates"
    r"|timestamp|period|datum|fecha|tanggal|tarih|дата|日期|日付|年月日?|일시|날짜"
    r"|thoigian|yearmonth|yearmon|monthyear|yyyymm(dd)?",
    "year": _YEAR,
    "water_year": rf"(water|hydro(logic(al)?)?|crop|rain(fall)?|start|end)({_YEAR})|wy|wyear"
    rf"|({_YEAR})(hidrologico|hydrologique|agricola|(start|end)(ing)?|beginning)|season",
    "month": r"months?(name|no|num|number)?|mon|mo|mn?th|monat|mes|meses|mois|mese|maand|bulan"
    r"|miesiac|месяц|月份?|월",
    "day": r"day(ofmonth)?|dy|dd|dia|jour|tag|giorno|dag|hari|tgl|dzien|день|日|일",
    "day_of_year": r"doy|dayofyear|dayofyr|yday|jday|julian(day)?|yearday",
    "dekad": r"de[ck]ad[ae]?|dek|dasarian",
    "pentad": r"pentad[ae]?",
    "hour": r"(hour|hr|hh|hora|heure|stunde|uur|hhmm)(utc|local)?",
    "minute": r"minutes?|minuto",
    "days": r"(n|num|noof|numberof)?days(of)?(acc(um(ulat(ed|ion))?)?|measured|covered)?"
    r"|acc(um(ulat(ed|ion))?)?(days|period)|(period|duration)(in)?days|periodover.*|duration",
    "lat": r"lat(itud[eo]?|itudine)?(deg|degrees|dd|n)?|breite|lintang|широта|纬度",
    "lon": r"(lon|long|lng|longitud[eo]?|longitudine)(deg|degrees|dd|e)?|lange|bujur|долгота|经度",
    "place": rf"({_KINDS})(name)?|name|지점명|postos|nomusuel",
    "code": rf"({_KINDS}|{_AREAS})s?(id|code|no|number)|(id|codigo|cod|num(?=.))({_KINDS})?"
    r"|code|wmo(id)?|staid|지점",
    # These name a place only where no code does.
    "area": rf"({_AREAS})(name)?|municipios|(nom|nombre|nome)(d[aeu])?({_KINDS})",
    "variable": r"variable|parameter|element|parametre|parametro",
    "units": r"units?",
    "summary": r"(grand|sub|annual)?(totals?|sum|mean|average|avg)|annual|ann|anual|annuel|totale"
    r"|summe|gesamt|jumlah|promedio|moyenne|toplam|итого|всего|сумма|合计",
    "aside": r"|unnamed\d+|(system)?index|row|no|(s|sl|sr|serial)no|elev|elevation|alt|altitude"
    r"|notes?|remarks?|comments?|[mqs]?flags?|source|quality(code|flag)?|qc|count|week|quarter"
    r"|weekday|(object|image|f|sou)id",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLES.items()))

_RAIN_WORD = re.compile(
    r"(total|monthly|daily)?(rain(fall)?|prec(ip(ita\w+)?)?|prcp|pcp|ppt|rf|tp|pr|rr|lluvias?|chuvas?"
    r"|pluies?|pioggia|niederschlag\w*|neerslag|nederbord|nedbør|hujan|opady?|srazky|yagis"
    r"|осадк(и|ов)|[月日]?总?(降[水雨]量?|雨量)(の合計)?|[월일]?강수량합?)(mm)?"
)
# Words that leave a heading about rain alone, with no place in it.
_QUALIFIER = re.compile(
    r"total|tot|monthly|daily|hourly|sum|amount|depth|in|of|per|day|month|mm|cm|inch(es)?|\d+"
    r"|mens[au]\w+|diari[ao]|de|curah|actual|observed"
)
# These mark a heading wherever they stand in it.
_OTHER_WORD = re.compile(
    r"temp(eratu\w+)?|t(max|min|mean|avg|med)|(max|min|mean|air)temp|t2m|wind(speed)?|rh|pressure"
    r"|raindays|(h?umid(ity|ite|ade|ita)|humedad)|days|anomaly|departure|evapo\w*|radia[tc]\w+|dewpoint"
    r"|cumulative|probability|presion|pressao|pression|luft(temperatur|druck|feuchte?)|suhu"
    r"|kelembaba?n|sicaklik|температура|влажность|давление|[气気]温|温度|湿度"
)
# These are in names of places too, so they count only in a heading with no other word.
_OTHER_ALONE = re.compile(
    r"snow(fall)?|snwd|sun(shine)?|cloud|cover|solar|soil|moisture|discharge|(stream)?flow|runoff"
    r"|level|stage|evap|pet|et[o0]|srad|vpd?|slp|mslp?|sst|tas(max|min)?|dew|point|viento|vento?"
    r"|ndvi|spi\d*|nino\d*|soi|oni|max(imum)?|min(imum)?|hours|speed|normal|percent|std|humid"
    r"|tm[pxn]|(max|min|mean|air)tc?|avg|air"
)
_OTHER_UNIT = re.compile(
    r"[°º˚]|(?<![a-z])(deg(rees?)? ?[cfk]|celsius|fahrenheit|kelvin|[hk]pa|mbar|km/h|mph|knots"
    r"|m3/s|m/s$|(w|mj)/m)|%"
)
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]\s*$")
_JOINED = re.compile(
    r"(?i)\b(rain(?:fall)?|precip(?:itation)?|prcp)(?=(?:cm|in|inch|inches|days)\b)"
)
# Beside a word for rain, these make the column a statistic of it, or a remark on it.
_NOT_AMOUNT = re.compile(
    r"\b(max(im[oau]m?)?|most|highest|greatest|record|normal|percent(age)?|pct|prob|std|source"
    r"|flags?|q|qc|quality|type|duration|(?<!\d )(min(im[oau]m?)?|hours))\b"
)
_TOTAL_WORD = re.compile(
    r"tot|(sub)?tota(l|ls|le|les|is|ux|al|lt)|sum(s|a|ma|me)?|somm?[ae]|means?|average|avg|overall"
    r"|all|annual|yearly|medi[ao]|promedio|moyenne|mittel(wert)?|gemiddelde?|durchschnitt"
    r"|(ins)?gesamt|jumlah|rata|rerata|toplam|ortalama|razem|srednia|celkem|osszesen|yhteensa|jumla"
    r"|итого|всего|сумма|среднее|[合总總][计計]|[年月]?平均|합계|평균|รวม|เฉลี่ย|المجموع|कुल|औसत"
)
# Words that leave a row's label a total: 'Total of all stations', 'State average'.
_OF_TOTAL = re.compile(
    rf"({_KINDS}|{_AREAS}|area|{_YEAR}|month)s?|grand|general|geral|regional|national|of|the|de"
    r"|monthly|\d+"
)
_LONGEST = 200

ROWS_SEARCHED = 100
CELLS_SEARCHED = 60
_LONGEST_DATUM = 50


def split_brackets(heading: str) -> tuple[str, str]:
    """'Rain (mm)' as 'Rain' and 'mm'."""
    match = _BRACKETS.search(heading) if len(heading) <= _LONGEST else None
    if match and match.start():
        return heading[: match.start()].rstrip(), match[1]
    return heading, ""


@lru_cache(4096)
def role_of(heading: str) -> Role | None:
    match = _ROLE.fullmatch(key(unaccented(split_brackets(heading)[0][:_LONGEST])))
    return cast("Role", match.lastgroup) if match else None


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", unaccented(spaced(heading[:_LONGEST])))


def spaced(heading: str) -> str:
    """With the words of rainInches, MaxTemp and precipcm apart."""
    heading = _JOINED.sub(r"\1 ", heading)
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading)


def is_total(label: str, others: Collection[str] = ()) -> bool:
    """Whether a row's label marks a sum or a mean. It may also name one of `others`."""
    rest = [word for word in words(label) if not _TOTAL_WORD.fullmatch(word)]
    if len(rest) == len(words(label)):
        return role_of(label) == "summary"
    return all(map(_OF_TOTAL.fullmatch, rest)) or " ".join(rest) in others


def names_rain(heading: str) -> bool:
    """Whole words only: Rainawari is a place."""
    return any(map(_RAIN_WORD.fullmatch, words(heading))) and not names_other_weather(heading)


def names_only_rain(heading: str) -> bool:
    """True of 'Total rain (mm)', but not of 'Shimla rain'."""
    name, bracketed = split_brackets(heading)
    return names_rain(heading) and all(
        _RAIN_WORD.fullmatch(word) or _QUALIFIER.fullmatch(word)
        for word in words(name if parse_units(bracketed) else heading)
    )


def _all_other(telling: list[str]) -> bool:
    """The T of 'Max T' is a temperature, but alone it may be a place."""
    others = [word for word in telling if word not in ("t", "tc")]
    return bool(others) and all(map(_OTHER_ALONE.fullmatch, others))


def _is_statistic(heading: str) -> bool:
    return bool(_NOT_AMOUNT.search(" ".join(words(heading))))


def names_other_weather(heading: str) -> bool:
    """Whether the column is plainly not an amount of rain, by its name or its unit."""
    name, bracketed = split_brackets(heading)
    if parse_units(bracketed):  # as in 'Rain (mm/10 days)'
        heading = name
    telling = [word for word in words(name) if not _QUALIFIER.fullmatch(word)]
    return (
        any(map(_OTHER_WORD.fullmatch, words(heading)))
        or (any(map(_RAIN_WORD.fullmatch, telling)) and _is_statistic(name))
        or heading in ("Tx", "Tn", "Tg", "Tm")  # TX and TN are states
        or (_all_other(telling))
        # 31.5°N is a place.
        or bool(_OTHER_UNIT.search(re.sub(r"\d ?°", "", heading[:_LONGEST].lower())))
    )


@lru_cache(4096)
def plain(text: str) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


@lru_cache(4096)
def is_datum(text: str) -> bool:
    return len(text) <= _LONGEST_DATUM and (is_number(split_unit(text)[0]) or is_date(text))


def heads_dates(cells: Sequence[str]) -> bool:
    """Whether the row heads dated data: it names a time column, or is itself a run of dates."""
    cells = cells[:CELLS_SEARCHED]
    filled = [cell for cell in cells if cell]
    dates = [cell for cell in filled if len(cell) > 4 and is_datum(cell) and is_date(cell)]
    years = [int(cell) for cell in filled if cell.isdecimal() and _is_key(cell) and len(cell) == 4]
    years *= len(years) == sum(map(is_datum, filled))
    return len(filled) > 1 and (
        any(role_of(cell) in ("date", "year", "water_year", "month") for cell in filled)
        or sum(month_named(cell) is not None for cell in filled) >= 12
        or (len(years) >= 3 and years == list(range(years[0], years[0] + len(years))))
        or (len(dates) >= 3 and sum(map(is_datum, filled)) == len(dates))
    )


def _above_unnamed_dates(rows: Sequence[Sequence[str]]) -> int | None:
    """pandas leaves the heading of dates or years empty, and its other headings may be numbers."""
    for at, row in enumerate(rows[:20]):
        cells = row[:CELLS_SEARCHED]
        key = next((c for c, cell in enumerate(cells) if is_datum(cell) and _is_key(cell)), None)
        if key is None or at == 0:
            continue
        last = [cell for c, cell in enumerate(cells) if c != key][-1:]
        if not last or not (is_datum(last[0]) or is_gap(last[0])):
            continue  # a line such as 'Exported, 2021-03-04'
        top = at
        while top and len(rows[top - 1]) > key and not rows[top - 1][key]:
            top -= 1
        # Titles may stand above the headings, and a row of units below.
        named = [sum(bool(c) and not parse_units(c.strip("()[]")) for c in r) for r in rows[:at]]
        return max(reversed(range(top, at)), key=named.__getitem__, default=None)
    return None


def _is_key(text: str) -> bool:
    return is_date(text) or (len(text) == 4 and text.isdecimal() and int(text) in YEARS)


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The position of the headings among a table's first rows."""
    filled = [sum(map(bool, cells)) for cells in rows]
    words = [sum(bool(c) and not is_datum(c) for c in cells[:CELLS_SEARCHED]) for cells in rows]
    usual = sorted(filled[len(rows) // 2 :])[len(rows) // 4] if rows else 0
    wide = [at for at in range(len(rows)) if 2 * filled[at] > usual]
    data = [at for at in wide if any(map(is_datum, rows[at][:CELLS_SEARCHED]))]
    # A row of data may run on into the headings of a table beside it.
    keyed = {at for at in data if at and is_date(rows[at][0]) and is_date(rows[at - 1][0])}
    if dated := [at for at in wide if at not in keyed and heads_dates(rows[at])]:
        # A sentence split at its spaces may hold the word 'month', but is not as wide as the data.
        widths = {len(rows[at]) for at in data if at not in dated}
        return max(dated, key=lambda at: (len(rows[at]) in widths, filled[at], words[at]))
    if (header := _above_unnamed_dates(rows)) is not None:
        return header
    wordy = [at for at in wide if at not in data and not all(map(is_gap, rows[at]))]
    if not data:
        return next((at for at in wordy if any(map(role_of, filter(None, rows[at])))), None)
    # Lines like "Elevation,2200" above the headings hold numbers, but are unlike the body.
    shapes = [(filled[at], is_datum(rows[at][0])) for at in data]
    start = data[shapes.index(shapes[len(data) // 2])]
    above = [at for at in wordy if at < start]
    return max(
        above,
        key=lambda at: (filled[at], sum(role_of(c) is not None for c in rows[at] if c), at),
        # Tables at the side make the rows of data wider than their headings.
        default=next((at - 2 for at in sorted(keyed)[:1] if at > 1 and words[at - 2] > 1), None),
    )
