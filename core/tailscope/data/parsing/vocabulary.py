"""What the names of columns, and the labels of rows, suggest."""

import re


def _words(starts: str = "", whole: str = "", anywhere: str = "") -> re.Pattern[str]:
    """Matches words that begin with one of `starts` or equal one of `whole`, or `anywhere` inside a word."""
    forms = [
        *(rf"(?<![^\W\d_]){word}" for word in starts.split()),
        *(rf"(?<![^\W\d_]){word}(?![^\W\d_])" for word in whole.split()),
        *anywhere.split(),
    ]
    return re.compile("|".join(forms), re.IGNORECASE)


DATE = _words(
    "date fecha datum timestamp period",
    "data day dt time tag jour dia month monat mois mes year yr wy jahr année año ano anno quarter week",
    r"date\b datum tag\b วันที่ ปี 日期 日付 年 날짜 일자 дата год",
)
DURATION = _words("", "day days time week period")
EVENT_DATE = _words("loss occur accident event incident trade schaden")
IDENTIFIER = _words(
    "ident numer nummer unnamed zip postcode",
    "id no nr num number ref code cd index idx row policy station site lat latitude lon longitude flag "
    "count #",
)
ADJUSTED = _words(r"adj\w*[\W_]*close")
CLOSE = _words(
    "close closing schluss clôture cierre dernier último settle", "last zuletzt", "收盘 終値 종가 ปิด"
)
PRICE = _words(
    "price preis prix precio prezzo preço cours koers цена", "nav px bid ask spot", "kurs ราคา 价格"
)
LESSER_PRICE = _words("", "open high low")
VOLUME = _words("volume turnover dividend split shares", "vol")
RETURN = _words("return rendite rendement rendimiento retorno chang", "ret chg pnl p&l p/l profit", "收益率")
INCURRED = _words("incurred ultimate")
LOSS = _words(
    "loss incurred paid claim severity damage cost sinistre siniestro perte pérdida montant importe",
    "amount",
    "schaden betrag verlust убыт ущерб 损失 赔款 損害 สินไหม",
)
FLOW = _words(
    "flow discharge streamflow runoff débit caudal", "q stage 00060", "abfluss pegel ปริมาณน้ำ 流量 расход"
)
MEASUREMENT = _words(
    "rain precip prcp pluie lluvia wind gust temp snow wave surge height depth magnitude",
    r"tmax tmin (?:sea|water)[\W_]*level",
    "niederschlag ฝน 降水",
)
BURNED = _words("burn", "area")
VALUE = _words("value valeur valor", "wert")
GROUP = _words(
    "ticker symbol group sector segment class categor portfolio",
    "asset name line lob series station site state region type",
    "sparte gruppe",
)
SUMMARY = (
    r"(?:.{0,40}\W)?(?:(?:sub-?|grand\s)?total[se]?|sum|summe|(?:ins)?gesamt\w*|zwischensumme|somme|totaal|итого|всего)"
    r"(?:\W.{0,40})?|รวม.*|[合总總小][计計]|합계"
    r"|(?:average|avg|mean|median|max(?:imum)?|min(?:imum)?|count|std\.? ?dev|mittelwert|moyenne)\W*"
)
_HEADINGS = (DATE, ADJUSTED, CLOSE, PRICE, RETURN, LOSS, FLOW, MEASUREMENT, VALUE)


def suggests(name: str, *meanings: re.Pattern[str]) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return any(meaning.search(spaced) for meaning in meanings)


def is_heading(cell: str) -> bool:
    return len(cell) < 40 and suggests(cell, *_HEADINGS)
