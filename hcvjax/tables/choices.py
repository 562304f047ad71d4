"""Advise which of several columns, or groups of rows, is the one for everyone.

Two that are alike may be the sexes in an unknown language, so the advice is then to name both.
"""

import math
import re
from itertools import combinations

from hcvjax._errors import listed
from hcvjax.tables import cells, countries, vocabulary
from hcvjax.tables.records import Record, Series, series_of
from hcvjax.tables.selection import Selection

_USUAL = ("estimates", "medium", "median", "baseline", "rate")
# These words tell apart versions of one figure, any of which may be for everyone.
_VERSION = (
    r"\b(census|survey|estimates?|project\w+|variant|scenario|high|low\w*|upper|other"
    r"|observed|smoothed|adjusted|graduated|crude|metric|unit|source|caus\w+|[12]\d{3})\b"
)
# Assumed. Less than this share of the largest is a ratio or a remainder, and no sex.
_LEAST_SHARE = 0.05
_MOST_RATIO_OF_SEXES = 4
_ROUNDING = 0.01
_MOST_SHARE_OF_AGES_MISSING = 0.2
_IF_SEXES = "if they are the men and the women (swap them if need be)"


def one_of(chosen: Selection, candidates: list[Series], purpose: str) -> list[Record]:
    """Return the only series, or refuse with the keys that choose."""
    if len(candidates) == 1:
        return candidates[0]
    layout = chosen.layout
    labels = [x[0].label for x in candidates]
    problem = f"it is unclear which of its columns ({listed(labels)}) {purpose}"
    if len({x[0].series for x in candidates}) == 1 and "indicator" in layout.roles:
        groups = dict(zip(labels, candidates, strict=True))
        raise chosen.fault(f"{problem}; {_row_remedy(chosen, layout.roles['indicator'], groups)}")
    best = [candidates[index] for index in likeliest(chosen, candidates)]
    if len(chosen.by_sex) > 1:
        both = (series_of(chosen.by_sex[sex]) for sex in ("male", "female"))
        best = [min(x, key=lambda y: y[0].measure != candidates[0][0].measure) for x in both]
    keys = [layout.key_for(x[0].series) for x in best]
    remedy = "in columns, name the one for everyone as value, or the two sexes as male and female"
    if len(keys) == 1:
        remedy = f"set {chosen.request.columns_with(value=keys[0])}, or to another for everyone"
    elif keys:
        sexes = chosen.request.columns_with(male=keys[0], female=keys[1])
        remedy = f"set {sexes} {_IF_SEXES}, or else name the one for everyone as value"
    raise chosen.fault(f"{problem}; {remedy}")


def check_ages_come_once(chosen: Selection, records: list[Record]) -> None:
    """Stay silent if no column explains a repeat, which is then a slip in the ages."""
    layout = chosen.layout
    ages = [x.age for x in records if x.band]
    fewest_ages = (1 - _MOST_SHARE_OF_AGES_MISSING) * len({x.age for x in records})
    values = {records[0].series, *(x.column for x in layout.values if x.age)}
    splits = {}
    for column in range(len(layout.labels)) if len(set(ages)) < len(ages) else ():
        groups: dict[str, list[Record]] = {}
        for record in records if column not in values else ():
            groups.setdefault(record.line.cells[column], []).append(record)
        whole = {
            x: group for x, group in groups.items() if len({y.age for y in group}) > fewest_ages
        }
        if len(whole) > 1 or (whole and len(groups) > 1 and column == layout.roles.get("sex")):
            splits[column] = whole
    if splits:
        # Words come before codes, and few groups before many.
        ranks = {i: (any(map(cells.is_number, x)), "" in x, len(x)) for i, x in splits.items()}
        column = min(ranks, key=ranks.__getitem__)
        seen = f"{layout.labels[column] or f'column {column + 1}'} ({listed(splits[column])})"
        remedy = _row_remedy(chosen, column, splits[column])
        raise chosen.fault(f"its ages come once for each {seen}; {remedy}")


def _row_remedy(chosen: Selection, column: int, groups: dict[str, list[Record]]) -> str:
    layout = chosen.layout
    best = [list(groups)[x] for x in likeliest(chosen, list(groups.values()), column)]
    if not best:  # None of the groups is everyone, so any one of them would mislead.
        rows = chosen.request.where_with(layout.key_for(column), *groups)
        return f"to add up an age table's groups, set {rows}; a life table needs rows for everyone"
    if len(best) == 1:
        rows = chosen.request.where_with(layout.key_for(column), best[0])
        return f"set {rows}, or to the rows that you want"
    sexes = chosen.request.columns_with(sex=layout.key_for(column), male=best[0], female=best[1])
    return f"set {sexes} {_IF_SEXES}, or else list everyone's rows in where"


def likeliest(chosen: Selection, series: list[Series], column: int | None = None) -> list[int]:
    """Return the index of everyone's series, or the men's and the women's, or none if unclear.

    The series are told apart by their headings, or by the cells of a `column`.
    """
    labels = [x[0].label if column is None else x[0].line.cells[column] for x in series]
    sexes = [vocabulary.sex_of(x) for x in labels]
    usual = [i for i, x in enumerate(labels) if sexes[i] == "both" or cells.plain(x) in _USUAL]
    if len(usual) == 1:
        return usual
    if sexes.count("male") == sexes.count("female") == 1:
        return [sexes.index("male"), sexes.index("female")]
    sizes = [sum(x for x in chosen.numbers_of(each) if x > 0) for each in series]
    alike = [i for i, size in enumerate(sizes) if size >= _LEAST_SHARE * max(sizes)]
    *smaller, largest = sorted(alike, key=sizes.__getitem__)
    sums = (sizes[a] + sizes[b] for a, b in combinations(smaller, 2))
    if any(math.isclose(x, sizes[largest], rel_tol=_ROUNDING) for x in sums):
        return [largest]
    if len({x[0].residence for x in series}) > 1:
        return []
    # They are not the sexes if the file gives the sex elsewhere, or says what else sets them apart.
    heading = "" if column is None else cells.plain(chosen.layout.labels[column])
    stems = {" ".join(re.sub(_VERSION, "", cells.plain(x)).split()) for x in labels}
    if len(stems - {""}) < 2 or re.search(_VERSION, heading) or all(map(countries.by_name, labels)):
        return usual[:1] or [0]
    has_sex = chosen.layout.roles.get("sex", column) != column
    is_one_sex = {x[0].sex for x in series} in ({"male"}, {"female"})
    if has_sex or is_one_sex or len(stems) < len(labels) or len(alike) < len(labels) - 1:
        return usual[:1]
    if len(alike) == 3 and sizes[largest] < 2 * sizes[smaller[0]]:
        return smaller[1:]  # Everyone's mortality lies between the men's and the women's.
    if len(alike) > 2 or (smaller and sizes[largest] > _MOST_RATIO_OF_SEXES * sizes[smaller[0]]):
        return []
    ends = {i: vocabulary.sex_of(cells.plain(labels[i]).rpartition(" ")[2]) for i in alike}
    return sorted(alike, key=lambda i: ends[i] == "female")
