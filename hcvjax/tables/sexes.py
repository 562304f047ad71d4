"""Tell whose each value is, and keep the sex that is asked for."""

import re
from collections import Counter
from pathlib import Path

from hcvjax._errors import listed
from hcvjax.tables import cells, vocabulary
from hcvjax.tables.layout import Layout
from hcvjax.tables.records import Record, series_of
from hcvjax.tables.vocabulary import Sex, measure_of

_IN_WORDS = {"female": "women only", "male": "men only", "both": "both sexes"}


def by_sex(layout: Layout, records: list[Record]) -> tuple[dict[Sex, list[Record]], str]:
    """Return one group, or male and female to be combined, and the words that say which."""
    request = layout.request
    wanted = vocabulary.sex_of(request.sex) if request.sex else None
    if request.sex and wanted is None:
        raise request.fault(f"sex cannot be {request.sex}; set it to male, female or both")
    stated = {x.sex: vocabulary.sex_in_cell(x.sex) for x in records}
    if None in stated.values() or _has_unknown_twin(layout):
        # Several codes or columns are left together here, and the user is then asked to choose.
        _check_for_a_lone_code(layout)
        return {wanted or "both": records}, _IN_WORDS[wanted] if wanted else ""
    of_table, evidence = _sex_of_table(layout)
    # What the rows and headings say counts before a title.
    says_both = any("both" in cells.plain(x.label).split() for x in layout.values)
    is_split = says_both or of_table in (sex for label, sex in stated.items() if label)
    if of_table and not is_split:
        # In a table of women, a heading such as Total means all the women.
        vague = {""} if "sex" in layout.roles else {"", "both"}
        stated |= dict.fromkeys(stated.keys() & vague, of_table)
    groups: dict[Sex, list[Record]] = {}
    for record in records:
        groups.setdefault(stated[record.sex] or "both", []).append(record)
    heads = {sex: [x[0] for x in series_of(group)] for sex, group in groups.items()}
    # A code or a sex ratio beside the men and the women is no value for both.
    kept = [sex for sex in groups if any(x.role or x.measure != "other" for x in heads[sex])]
    groups = {sex: groups[sex] for sex in kept or filter(heads.get, groups)}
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
        raise request.fault(f"it does not say its sex; leave sex out, or name {sex} in columns")
    held = " and ".join(_IN_WORDS[sex] for sex in groups) + evidence
    remedy = f"set sex to one of: {listed(groups)}"
    raise request.fault(f"it has no values for sex {request.sex}, but for {held}; {remedy}")


def _has_unknown_twin(layout: Layout) -> bool:
    """Tell whether one sex heads a column beside its like, as M does beside W or H."""
    shapes: dict[str, set[tuple[str | None, int]]] = {}
    for x in layout.values:
        is_own = x.sex == (vocabulary.sex_of(x.label) or "") and x.label.casefold() != "value"
        if is_own and not x.role and any(map(cells.is_number, layout.sample(x.column))):
            shapes.setdefault(x.sex, set()).add((measure_of(x.label), len(x.label.split())))
    is_one_sex = shapes.keys() in ({"", "male"}, {"", "female"})
    return is_one_sex and bool(set.intersection(*shapes.values()))


def _sex_of_table(layout: Layout) -> tuple[Sex | None, str]:
    stated = [x for x in layout.notes if re.match(r"(sex|gender):", x.casefold())]
    if sex := vocabulary.sex_in_titles([*layout.titles, *stated]):
        return sex, ""
    sex = vocabulary.sex_in_titles([Path(layout.request.name).stem])
    return (sex, " by the file's name") if sex in ("male", "female") else (None, "")


def _check_for_a_lone_code(layout: Layout) -> None:
    """Refuse an unknown sex that is a slip in one row, or that is the only one in the table."""
    rows = Counter(layout.cell(line, "sex") for line in layout.lines)
    for line in layout.lines if layout.roles.get("sex") not in layout.filters else ():
        code = layout.cell(line, "sex")
        is_lone = len(rows) == 1 or (rows[code] == 1 and "age" in layout.roles)
        if is_lone and vocabulary.sex_in_cell(code) is None:
            remedy = "write Male, Female or Both, or if it means both, choose it with where"
            raise layout.request.fault(f"the sex {code} is unclear; {remedy}", line.number)
