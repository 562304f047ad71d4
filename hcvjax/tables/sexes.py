"""Tells whose each value is, and keeps the sex that is asked for."""

import re
from pathlib import Path

from hcvjax._errors import listed
from hcvjax.tables import cells, lines, roles, vocabulary
from hcvjax.tables.layout import Layout
from hcvjax.tables.records import Record, series_of

_IN_WORDS = {"female": "women only", "male": "men only", "both": "both sexes"}


def by_sex(
    layout: Layout, records: list[Record], adds_rows: bool
) -> tuple[dict[vocabulary.Sex, list[Record]], str]:
    """One group, or male and female to be combined; and the words that say which."""
    request = layout.request
    wanted = vocabulary.sex_of(request.sex) if request.sex else None
    if request.sex and wanted is None:
        raise request.fault(f"sex cannot be {request.sex}; set it to male, female or both")
    stated = {x.sex: roles.sex_in_cell(x.sex) for x in records}
    if None in stated.values():
        _check_codes_are_chosen(layout, stated, adds_rows)
        return {wanted or "both": records}, _IN_WORDS[wanted] if wanted else ""
    of_table, evidence = _sex_of_table(layout)
    # What the rows and headings say counts before a title.
    says_both = any("both" in cells.plain(x.label).split() for x in layout.values)
    is_split = says_both or of_table in (sex for label, sex in stated.items() if label)
    if of_table and not is_split:
        # In a table of women, a heading such as Total means all the women.
        vague = {""} if "sex" in layout.roles else {"", "both"}
        stated |= dict.fromkeys(stated.keys() & vague, of_table)
    groups: dict[vocabulary.Sex, list[Record]] = {}
    for record in records:
        groups.setdefault(stated[record.sex] or "both", []).append(record)
    groups = {sex: group for sex, group in groups.items() if _has_values(group)} or {
        sex: group for sex, group in groups.items() if series_of(group)
    }
    if not groups:
        raise request.fault("no numbers stand beside the ages; add values under a heading")
    is_silent = not any(stated) and of_table is None
    sex = wanted or ("both" if len(groups) > 1 else next(iter(groups)))
    if sex in groups:
        words = _IN_WORDS[sex] + (evidence if sex == of_table and not is_split else "")
        return {sex: groups[sex]}, "" if is_silent else words
    if sex == "both" and len(groups) == 2:
        return groups, " and ".join(groups)
    if is_silent:
        raise request.fault("it does not say which sex it covers; leave sex out")
    held = " and ".join(_IN_WORDS[sex] for sex in groups)
    raise request.fault(
        f"it has no values for sex {request.sex}, but for {held}{evidence}; set sex to one of: "
        f"{listed(groups)}"
    )


def _has_values(group: list[Record]) -> bool:
    """A code or a sex ratio beside the men and the women is no value for both."""
    return any(x[0].role or vocabulary.measure_of(x[0].label) != "other" for x in series_of(group))


def _sex_of_table(layout: Layout) -> tuple[vocabulary.Sex | None, str]:
    stated = [x for x in layout.notes if re.match(r"(sex|gender):", x.casefold())]
    if sex := vocabulary.sex_in_titles([*layout.titles, *stated]):
        return sex, ""
    sex = vocabulary.sex_in_titles([Path(layout.request.name).stem])
    return (sex, " by the file's name") if sex in ("male", "female") else (None, "")


def _check_codes_are_chosen(
    layout: Layout, stated: dict[str, vocabulary.Sex | None], adds_rows: bool
) -> None:
    """Publishers number the sexes in different ways, so the user has to choose."""
    column = layout.roles["sex"]
    if column in lines.filters_of(layout):
        return
    codes = list(stated)
    for code in codes if "age" in layout.roles else ():
        rows = [x.number for x in layout.lines if layout.cell(x, "sex") == code]
        if stated[code] is None and len(rows) == 1:
            raise layout.request.fault(
                f"the sex {code} is unclear; write Male, Female or Both", rows[0]
            )
    known = [code for code in codes if stated[code]]
    everyone = [code for code in known if stated[code] == "both"]
    pair = codes if adds_rows and len(codes) == 2 else []
    chosen = everyone[:1] or pair or known or [min(codes)]
    raise layout.request.fault(
        f"the sex is unclear in its column {layout.labels[column] or column + 1} "
        f"({listed(codes)}); set {layout.request.where_with({layout.key_for(column): chosen})}, "
        "or to the rows that you want"
    )
