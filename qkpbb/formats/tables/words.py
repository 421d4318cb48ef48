"""Words that tell what a row or a column is, in the languages that spreadsheets commonly come in.

They only ever back up what the numbers or the layout suggest, or make a reader stop and ask.
"""

import re

from qkpbb.problem import blanks

_FIRST_UNSPACED = "\u2e80"  # Chinese, Japanese and Korean come after it, and have no spaces between words


def _any_of(words: str) -> re.Pattern[str]:
    """Compile a pattern that finds any of these as a whole word."""
    spaced = [word for word in words.split() if word[-1] <= _FIRST_UNSPACED]
    unspaced = [word for word in words.split() if word[-1] > _FIRST_UNSPACED]
    whole_word = rf"(?<![^\W_])(?:{'|'.join(spaced)})(?![^\W_])"
    return re.compile("|".join([whole_word, *unspaced]), re.IGNORECASE)


def _set_of(words: str) -> frozenset[str]:
    """Split a text into a set of words."""
    return frozenset(words.split())


SUM = _any_of(
    r"\w*total\w{0,2} totaux \w*totaal sums? \w*summe[n]? \w*summ?a somme som soma somma sumy "
    r"\w*gesamt\w* razem ogółem celkem \w*součet toplam yhteensä összesen i.alt jumlah overall "
    r"\w*итого? всего сумма разом σύνολο المجموع 合計 小計 総計 合计 小计 总计 합계 소계"
)
MEAN = _any_of(
    r"average avg mean mittel(?:wert)? \w*schnitt moyenne m[eé]dia promedio gemiddeld\w* "
    r"średnia průměr medel\w* gennemsnit keskiarvo átlag ortalama средн\w+ 平均 평균"
)
EXTREME = _any_of(r"min max m[ií]nim\w+ m[aá]xim\w+ massimo m[eé]dian\w? lowest highest 最大 最小")
UNIT = _any_of(
    r"units? uom einheit(?:en)? unités? unidad(?:es|e)? unità eenheid enhet jednostka единиц\w "
    r"単位 单位 -"
)
REMARK = _any_of(
    r"notes? notas? notiz\w* remar\w+ comm?ent\w* kommentar\w* \w*merkung\w* opmerking\w* "
    r"observa\w+ uwagi reasons? descri\w+ примечани\w 備考 备注"
)
BUDGET = _any_of(
    r"\w*budget\w* capacity limit available kapazität verfügbar capacité presupuesto capacidad orçamento "
    r"бюджет 予算 预算"
)
YEAR = _any_of(r"years? yr season date time\w* period since jahr\w* saison datum année año ano anno год 年")
PLACE = _any_of(r"lat lon lng long latitude longitude x y z easting northing breite länge zip plz postcode")
CHOICE = re.compile(
    r"choi[cx]|wish|pref|pick|vote|nominat|wunsch|wahl|v[oœ]e?u|opci[oó]n|keuze", re.IGNORECASE
)
YES = _set_of("1 1.0 x y yes true ja wahr oui vrai sí si sim tak igen kyllä да 是 ✓")
NO = _set_of("0 0.0 - n no false nein falsch non faux falso não nee nej nei nie nem ei нет 否") | {""}
MISSING = blanks.MISSING
ROW_NUMBER = re.compile(r"|#|x|unnamed: 0|\.\.\.1|index|rows?|row ?names?|n[or]\.?", re.IGNORECASE)

# Titles in a table of prerequisites. "Required by" has a word of the second kind, and is of the first.
DEPENDENT = _any_of(
    r"\w+ed.(?:by|for|to) \w+(?:site|tion|cy).(?:of|for) enables? unlocks? allows? blocks "
    r"precedes dependents? successors? after child then \w+t.(?:von|für|par|pour) "
    r"voraussetzung.für \w+[oa].(?:por|para) nachfolger"
)
NEEDED = _any_of(
    r"requir\w* needs? needed pre.?req\w* pre.?cond\w* depends?.on dependenc\w+ predecessors? "
    r"before parent implies only.with must.have blocked.by benötig\w+ braucht erforder\w+ "
    r"voraussetz\w+ vorgänger requiert requis\w* pr[eé].?requis\w* nécessite préalable "
    r"dépend.de requiere requer necesita depende.de richiede vereist kräver kræver krever "
    r"wymaga vyžaduje требует 前提 必要 需要 依赖"
)
CLASH = _any_of(
    r"\w*[ck]onfli\w+ incompatib\w+ exclu\w+ clash\w* apart avoid\w* forbid\w* \w*schlie\w+ "
    r"unverträglich\w* конфликт\w* 冲突"
)
CONFLICT = re.compile(
    f"{CLASH.pattern}|{_any_of('with against mit avec con com met').pattern}", re.IGNORECASE
)
SUMMARY = re.compile("|".join(each.pattern for each in (SUM, MEAN, EXTREME)), re.IGNORECASE)
