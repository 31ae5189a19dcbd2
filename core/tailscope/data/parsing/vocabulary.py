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


_YEARS = "year yr yy yyyy jahr année annee año ano anno jaar år rok"
_OWN_YEARS = "wy ay uy uwy fy"  # water, accident, underwriting and financial years
DATE = _words(
    "date fecha datum timestamp period yyyy",
    f"data day dt time tag jour dia month monat mois mes quarter week {_YEARS} {_OWN_YEARS}",
    r"date\b datum tag\b jahr\b วันที่ ปี 日期 日付 年 날짜 일자 дата год",
)
YEAR = _words("", f"{_YEARS} {_OWN_YEARS}", r"jahr\b")
TIME_OF_DAY = _words("", "hour hr hh hhmm minute mn tm utc stunde heure hora uur")
DURATION = _words("", "day days time week period")
EVENT_DATE = _words("loss occur accident event incident trade schaden")
OTHER_DATE = _words("birth geburt naissance built bind inception expir", "dob model auto vehicle")
IDENTIFIER = _words(
    "ident numer nummer unnamed zip postcode",
    "id no nr num number ref code cd index idx row policy station stn site fips flag quality qc count #",
)
COORDINATE = _words("latitud longitud easting northing elevation altitude", "lat lon lng long elev")
FORECAST = _words(r"value.at.risk expected.short", "var cvar svar tvar es")
# Amounts that stand beside the loss in a file of claims, and readings beside the hazard.
BESIDE = _words(
    "premium prämie limit deductible exposure sum.insured insured.val capital expense recover direction "
    "prior previous",
    "age alae ratio wdir mwd dir",
)
DETAIL = _words(
    "station source database parameter variable latitude longitude elevation export creat descri",
    "site name id unit units file title river gauge location type frequency interval",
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
# Names of what is traded. With the behaviour of a price, they make one.
TRADED = _words(
    "index stock share fund equit bitcoin nasdaq nikkei brent crude gold ticker symbol exchange",
    r"fx eur etf oil wti btc eth dax ftse spx spy dow djia s&p sp(?=500)",
    r"usd (?-i:EUR) gbp jpy",
)
PROFIT = _words(
    "profit gewinn ergebnis résultat resultado ganancia lucro winst vinst bénéfice earning income прибыл",
    r"pnl p\W*(?:and|n)?\W*l g\W+l guv mtm result (?:gain|win)s?(?:loss)? utile",
    "损益 損益 盈亏 손익 กำไร",
)
RETURN = _words("return rendite rendement rendimiento retorno chang", "ret chg", "收益率")
INCURRED = _words("incurred ultimate")
LOSS = _words(
    "loss incurred paid claim severity damage cost sinistre siniestro perte pérdida montant importe",
    "amount",
    "schaden betrag verlust убыт ущерб 损失 赔款 損害 สินไหม",
)
MONEY = _words("damage cost amount paid incurred severity")
CLAIMED = _words("claim loss")
WHOLE = _words("total gross gesamt")
CLAIM = _words("claim clm incurred paid policy insur alae sinistre siniestro", "size", "schaden 赔款 สินไหม")
PEAK = _words("peak", "amax")
FLOW = _words(
    "flow discharge streamflow runoff débit caudal", "q stage 00060", "abfluss pegel ปริมาณน้ำ 流量 расход"
)
MEASUREMENT = _words(
    "rain precip prcp pluie lluvia wind gust temp snow wave surge height depth magnitude",
    r"tmax tmin wvht wspd gst hs hm0 ht mag (?:sea|water)[\W_]*level",
    "niederschlag ฝน 降水",
)
BURNED = _words("burn", "area")
VALUE = _words("value valeur valor", "wert")
GROUP = _words(
    "ticker symbol group sector segment class categor portfolio",
    "asset name line lob series station site state region type",
    "sparte gruppe",
)
# The label of a row that sums up the others. A word for a total may stand in a phrase; a statistic may not.
SUMMARY = (
    r"(?:.{0,200}\W)?(?:(?:sub-?|grand\s)?total[se]?|sum|summe|(?:ins)?gesamt\w*|zwischensumme|somme|totaal|итого|всего)"
    r"(?:\W.{0,200})?|รวม.*|[合总總小][计計]|합계"
    r"|(?:average|avg|mean|median|max(?:imum)?|min(?:imum)?|count|std\.? ?dev|mittelwert|moyenne)\W*"
)
_HEADINGS = (DATE, ADJUSTED, CLOSE, PRICE, PROFIT, RETURN, LOSS, FLOW, MEASUREMENT, VALUE)
_LONGEST_HEADING = 39  # characters; more make a title
_MOST_READ = 200  # characters of a name, which keeps the search quick
_DATE_PARTS = {
    "year": _YEARS,
    "year_month": "yearmonth yyyymm",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mnth mth mon mo mm monat mois mes mese maand",
    "day": "day dy da dd tag jour dia día giorno dag",
    "day_of_year": "doy yday dayofyear",
    "date": "date yyyymmdd datum fecha",
    "hour": "hour hr hh stunde heure hora ora uur",
    "minute": "minute min mn mi minuto",
    "second": "second ss",
    "clock": "time hhmm hhmmss hrmn uhrzeit zeit",
}


def suggests(name: str, *meanings: re.Pattern[str]) -> bool:
    """A capital may start a word, as in ClaimAmount, or not, as in PnL."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_MOST_READ])
    return any(meaning.search(spaced) or meaning.search(name[:_MOST_READ]) for meaning in meanings)


def is_heading(cell: str) -> bool:
    return len(cell) <= _LONGEST_HEADING and suggests(cell, *_HEADINGS)


def without_unit(name: str) -> str:
    """So that the "day" of "prcp (mm/day)" suggests nothing."""
    return re.sub(
        r"\(.*?\)|\[.*?\]|(?i:(?:/|[ _]per[ _])(?:day|hour|hr|year|yr|month))", " ", name[:_MOST_READ]
    )


def date_part(name: str) -> str | None:
    """Which part of a date a column is named as, if that is all that its name says."""
    bare = re.sub(r"[\W_]|^(?:begin|start|event|loss|accident|obs)", "", without_unit(name).casefold())
    return next((part for part, names in _DATE_PARTS.items() if bare in names.split()), None)
