"""Keep deaths from one cause or risk from passing for all deaths."""

import re

from hcvjax._errors import listed
from hcvjax.tables import cells
from hcvjax.tables.records import Record, series_of
from hcvjax.tables.selection import Selection

_HEADING = (
    r"(\w+ )?(causes?|causas?|todesursachen?|diseases?|diagnosis|rei|risks?|risk factors?)"
    r"( of death| de \w+)?( names?| label| group| chapter| list| codes?)?"
    r"|.*\b(icd|ci[dem]) ?\d*\b.*"
)
_ALL = (
    r"\b(all|any|total|todas( las| as)?|toutes|tutte le|alle) (caus|todesurs|deaths$)"
    r"|^(a00 [uyz]\d\d( total)?|a r v y|aaa)$"
)
# These phrases name a disease without saying that the deaths are from it.
_ASIDES = (
    r"\b(exclud|includ|except|without|other than).*|\b(pre|non) (covid|liver)( disease)?"
    r"|burden of disease|disease control|\w+( c)? (institute|registry|model|study|programme)\b"
    r"|\b(affected by|(centre|center|ministry|department|office)s? (for|of))\b.*"
)
_ONE_CAUSE = (
    r"\b(diseases?|disorders|cancers?|neoplas\w+|tumou?r\w*|cardio\w+|circulat\w+|stroke|diabetes"
    r"|respirat\w+|injur\w+|accident\w*|suicid\w+|homicid\w+|self harm|overdoses?|hiv|aids|malaria"
    r"|tubercul\w+|hepatitis|cirrhosis|liver|covid|influenza|pneumonia|dementia|maternal|smoking"
    r"|heart|cvd|ihd|copd|ncds?|drowning|poisoning|violence|external causes|tobacco|alcohol|drug"
    r"|pollution|enfermedad\w*|doencas?|maladies?|krebs|amenable|due to|attribut\w+ to|caused by)\b"
)
# After "rates from", a word with a capital is likelier to be a source or a place than a cause.
_FROM_ONE_CAUSE = (
    r"((?i:deaths from )|(?i:mortality|dying|rates?) (From |from (?=[a-z])))(?!\d)"
    r"(?i:(?!(the|one|x|age\w*|exact|birth)\b|.*(regist|census|survey|table|data|stati|estim)))"
)


def of_all_causes(chosen: Selection, records: list[Record], allow_one: bool) -> list[Record]:
    """Drop the rows and columns of single causes, and refuse the table if it has no others."""
    layout = chosen.layout
    keyed = filter(None, (re.match(r"(.+?)[:,] (\D.*)", x) for x in layout.titles + layout.notes))
    in_titles = [x[2] for x in keyed if _heads_causes(x[1]) and _is_a_cause(x[2], x[1])]
    in_titles += [x for x in layout.titles if _is_a_cause(x) and not cells.is_note(x)]
    in_titles += [x for x in layout.notes if x.endswith((" only", " only.")) and _is_a_cause(x)]
    in_cells = set()
    for column, sample in layout.words.items():
        heading = layout.labels[column]
        is_comment = "" in layout.sample(column) and not _heads_causes(heading)
        if not (is_comment or cells.is_note(heading) or column == layout.roles.get("location")):
            in_cells |= {(column, x) for x in sample if _is_a_cause(x, heading)}
    measures = {x.label: x.measure for x in records}
    # Beside one cause, a heading that is not understood is another.
    kind = "Cause" if any(map(_is_a_cause, measures)) else ""
    in_labels = {x for x, measure in measures.items() if _is_a_cause(x, "" if measure else kind)}
    kept = [x for x in records if x.label not in in_labels]
    kept = [x for x in kept if in_cells.isdisjoint(enumerate(x.line.cells))]
    left = {x[0].measure for x in series_of(kept)} - {"population", "other"}
    if not in_titles and (left or len(kept) == len(records)):
        return kept
    names = listed(in_titles[:1] or sorted({cell for _, cell in in_cells} or in_labels))
    if not allow_one:
        remedy = "give deaths from all causes (if these are all, allow_unusual accepts them)"
        raise chosen.fault(f"it counts one cause or risk ({names}); {remedy}")
    chosen.remarks.append(names)
    return records


def _heads_causes(heading: str) -> bool:
    return re.fullmatch(_HEADING, cells.plain(heading)) is not None


def _is_a_cause(text: str, heading: str = "") -> bool:
    words = re.sub(_ASIDES, "", cells.plain(text))
    is_named = _heads_causes(heading) or re.search(_ONE_CAUSE, words)
    is_all = not words or cells.is_total(words) or re.search(_ALL, words)
    if re.search(
        rf"\bcauses (?=amenable|exclud|except|other than).*{_ONE_CAUSE}", cells.plain(text)
    ):
        return True
    return bool(is_named or re.search(_FROM_ONE_CAUSE, text)) and not is_all
