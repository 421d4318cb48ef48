"""Words that tell what a row or a column is, in the languages that spreadsheets commonly come in.

They only ever back up what the numbers or the layout suggest, or make a reader stop and ask.
"""

import re


def _any_of(words: str) -> re.Pattern[str]:
    """As whole words. Chinese, Japanese and Korean have no spaces between theirs."""
    spaced, joined = (
        "|".join(each for each in words.split() if (each[-1] > "\u2e80") == side) for side in (0, 1)
    )
    return re.compile(rf"(?<![^\W_])(?:{spaced})(?![^\W_])" + f"|{joined}" * bool(joined), re.IGNORECASE)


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
CONFLICT = _any_of(
    r"\w*[ck]onfli\w+ incompatib\w+ exclu\w+ clash\w* apart with against mit avec con com met "
    r"\w*schlie\w+ unverträglich\w* конфликт\w* 冲突"
)
SUMMARY = re.compile("|".join(each.pattern for each in (SUM, MEAN, EXTREME)), re.IGNORECASE)
