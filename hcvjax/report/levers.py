"""Say what each strategy changes, and what each change contributes."""

import math
from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from hcvjax._errors import series_of
from hcvjax.outcomes import changes
from hcvjax.report import words
from hcvjax.report.chart import BLUE, ORANGE, Figure, Panel, Series
from hcvjax.report.document import MOST_COLUMNS, Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.levers import DECLARED, ROLES, Drive, Lever
from hcvjax.schema.policy import Scenario
from hcvjax.schema.quantities import Kind

CHANGES_TITLE = "What each strategy changes"
PARTS_TITLE = "What each lever contributes"
_NAMED_IN_THE_OPENING = 3
_LEAST_SHARE_NAMED = 0.05
_LEAST_SHARE_SHOWN = 0.001


def sections(lookup: Lookup, scenarios: Sequence[Scenario], focus: Scenario) -> list[Section]:
    """Return the table of changes, and the parts of the focus if it was split into them."""
    changing = [x for x in scenarios if len(lookup.rows_if_any(changes.TABLE, x))]
    found = [_changes(lookup, changing)] if changing else []
    return [*found, _parts(lookup, focus)] if len(_parts_of(lookup, focus)) > 1 else found


def _parts_of(lookup: Lookup, scenario: Scenario) -> pd.DataFrame:
    return lookup.rows_if_any("contributions", scenario)


def _table(lookup: Lookup, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """Return each key that the strategies change, with a column for each if they are few."""
    rows = pd.concat([lookup.rows(changes.TABLE, x) for x in scenarios], ignore_index=True)
    cells = pd.DataFrame(
        {
            "Strategy": [lookup.by_label[x].title for x in rows["scenario"]],
            "Change": list(map(changes.label_of, rows["change"], rows["key"])),
            "Key": rows["key"],
            "Current care": rows["current_care"].replace("null", "not set"),
            "Value": rows["value"],
        }
    )
    if len(scenarios) >= MOST_COLUMNS or len({x.conditions for x in scenarios}) > 1:
        return cells
    # The keys of a drive stay together, whichever strategy names each first.
    order = rows.groupby("change", sort=False).ngroup().sort_values(kind="stable").index
    wide = cells.loc[order, ["Change", "Key", "Current care"]].drop_duplicates("Key")
    for scenario in scenarios:
        own = rows[rows["scenario"] == scenario.label].set_index("key")["value"]
        values = wide["Key"].map(own).fillna("")
        wide.insert(wide.shape[1], scenario.title, values, allow_duplicates=True)
    return wide


def plan_table(lookup: Lookup, plan: Scenario, headings: dict[str, str]) -> pd.DataFrame:
    """Return one strategy's changes, with these columns of each change's part on its first row."""
    rows = lookup.rows_if_any(changes.TABLE, plan)
    if rows.empty:
        return pd.DataFrame({"Change": ["None"]})
    cells = _table(lookup, [plan]).set_axis(
        ["Change", "Key", "Current care", "In the plan"], axis=1
    )
    parts = _parts_of(lookup, plan)
    for name, heading in headings.items() if len(parts) else ():
        shown = (
            rows["change"].map(parts.set_index("change")[name]).map(lambda x: words.number(x, 2))
        )
        cells[heading] = shown.mask(rows["change"].duplicated(), "").to_numpy()
    return cells


def _changes(lookup: Lookup, scenarios: Sequence[Scenario]) -> Section:
    cells = _table(lookup, scenarios)
    text = (
        "Whatever is not listed stays as in current care. Shares are fractions. A strategy with "
        "these keys and values, in a strategy file or after \u201cstrategy.\u201d on the command "
        "line, is the same strategy."
    )
    return Section(CHANGES_TITLE, [text], table=cells, is_annex=True)


def actions(lookup: Lookup, scenario: Scenario) -> list[str]:
    """Return a phrase for each change that a strategy makes."""
    rows = lookup.rows_if_any(changes.TABLE, scenario)
    levers = scenario.policy.levers
    if rows.empty or levers is None:
        return []
    drives = {f"drives.{name}": x for name, x in levers.running_drives.items()}
    phrases = []
    for change, today in rows.drop_duplicates("change")[["change", "current_care"]].to_numpy():
        if change in drives:
            now = pd.to_numeric(today, errors="coerce")
            is_a_share = drives[change].share_per_year is not None and now > 0
            since = f" (now {_lever_in_words('share_per_year', now)})" if is_a_share else ""
            phrases.append(_drive_in_words(drives[change], change) + since)
        elif change not in DECLARED or isinstance(value := getattr(levers, change), bool):
            phrases.append(changes.label_of(change, change) + ": no" * (today == "true"))
        else:
            now = pd.to_numeric(today, errors="coerce")
            since = "" if pd.isna(now) else f" (now {_lever_in_words(change, now)})"
            label = f"{DECLARED[change].label}:"
            if DECLARED[change].kind is Kind.RATE:
                label = (
                    f"{words.capitalised(ROLES[change].action or DECLARED[change].label)} reaches"
                )
            phrases.append(f"{label} {_lever_in_words(change, value)}{since}")
    return phrases


def level_in_words(name: str, value: float) -> str:
    """Return a lever's value. A rate is given as the share of people whom it reaches in a year."""
    kind = DECLARED[name].kind
    if kind is not Kind.RATE:
        return words.number(value, 2, percent=kind is Kind.SHARE)
    reached = -math.expm1(-value)
    is_slight = 0 < reached < _LEAST_SHARE_SHOWN
    shown = words.number(_LEAST_SHARE_SHOWN if is_slight else reached, 2, percent=True)
    return f"{'under ' * is_slight}{shown} a year"


def _lever_in_words(name: str, value: Lever | tuple[str, ...]) -> str:
    if isinstance(value, tuple):
        return series_of(value) or "none"
    if not isinstance(value, dict):
        return level_in_words(name, float(value))
    # A path holds its level between two years that have the same value.
    spans = [(x, [*years]) for x, years in groupby(value, value.__getitem__)]
    return series_of(f"{_lever_in_words(name, x)} in {words.years(y[0], y[-1])}" for x, y in spans)


def _drive_in_words(drive: Drive, change: str) -> str:
    stated = {k: _lever_in_words(k, x) for k, x in drive.stated().items()}
    pace = stated.get("tests_per_year", stated.get("share_per_year"))
    if pace is None:  # It changes a drive of current care in some other way.
        return f"Change {changes.in_words(change)}"
    who = "People who inject drugs" if drive.injectors_only else "People"
    if not (drive.injectors_only or drive.from_age_years or drive.to_age_years):
        who += f" in the drive \u201c{change.removeprefix('drives.')}\u201d"
    who += f" from age {stated['from_age_years']}" if drive.from_age_years else ""
    who += f" under {stated['to_age_years']}" if drive.to_age_years else ""
    return f"{who} screened a year: {pace}"


def answer(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on which changes bring most of the health."""
    parts = _parts_of(lookup, scenario)
    if len(parts) < 2 or not parts["dalys"].sum() > 0:
        return ""
    shares = parts.set_index("change")["dalys"] / parts["dalys"].sum()
    most = shares[shares >= _LEAST_SHARE_NAMED].nlargest(_NAMED_IN_THE_OPENING)
    named = series_of(f"about {x:.0%} from {_named(k)}" for k, x in most.items())
    return f"Of its gain in health, it gets {named}."


def _named(change: object) -> str:
    return changes.in_words(str(change))


def _parts_table(lookup: Lookup, scenario: Scenario, headings: dict[str, str]) -> pd.DataFrame:
    """Return these columns of each change's part, with the whole below them."""
    parts = _parts_of(lookup, scenario)
    cells = {"Change": [*(words.capitalised(_named(x)) for x in parts["change"]), "Together"]}
    for name, heading in headings.items():
        cells[heading] = [words.number(x, 2) for x in (*parts[name], parts[name].sum())]
    return pd.DataFrame(cells)


def _parts(lookup: Lookup, scenario: Scenario) -> Section:
    money = lookup.money
    headings = {
        "infections_averted": "Infections averted",
        "liver_deaths_averted": "Liver deaths averted",
        "dalys": "DALYs averted",
        "ask": f"The ask ({money})",
        "net_cost": f"Net cost ({money})",
        "net_benefit": f"Net benefit ({money})",
    }
    cells = _parts_table(lookup, scenario, headings)
    parts = _parts_of(lookup, scenario)
    panels: list[Panel] = []
    for name, unit, colour in (("dalys", "DALYs", BLUE), ("ask", money, ORANGE)):
        scale, label = words.in_units_of(parts[name].abs().max(), unit)
        bars = Series(
            "Its part",
            parts[name] / scale,
            range(len(parts)),
            0 * parts[name],
            None,
            "bars",
            colour,
        )
        names = [""] * len(parts) if panels else list(cells["Change"][:-1])
        title = headings[name].removesuffix(f" ({money})")
        panels.append(Panel(title, words.capitalised(label), "", [bars], names, x_line=0))
    held = ", with each input at the mean of its draws" if lookup.has_ranges else ""
    text = (
        f"This splits the results of {scenario.in_words}. Changes help each other: screening finds "
        "more to treat once more are confirmed. So each is credited with the mean of what it adds "
        "when it is made first and when it is made last, and what is left of the whole is shared "
        f"in proportion. The parts come from a few replications{held}, so a small one is rough."
    )
    figure = Figure("contributions", "Each change's part of the health and the ask.", panels)
    return Section(PARTS_TITLE, [answer(lookup, scenario), text], figure, cells)
