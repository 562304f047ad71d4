"""Write a run's main tables as one Excel workbook, with units and number formats."""

import io
import math
import textwrap
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pandas as pd

from hcvjax.outcomes import costed_plan, units
from hcvjax.outcomes.real import YEARLY
from hcvjax.outcomes.who import GOALS
from hcvjax.report import words
from hcvjax.report.document import Report
from hcvjax.report.lookup import AVERTED, Lookup, TableNote
from hcvjax.report.parameters import TITLE as PARAMETERS

FILE_NAME = "results.xlsx"
# These five are Excel's codes for number formats.
_WHOLE = "#,##0"
_PER_CENT = "0.00%"
_YEAR = "0"
_DECIMALS = "#,##0.000"
_GENERAL = "General"
_WHOLE_PER_CENT = "0%"
_DIGITS_OF_DRAWS = 3  # One more than a report shows keeps a reader's own sums from drifting.
_IF_PRESENT = {
    "evppi": TableNote("WTP is in {money} a QALY, and EVPPI in {money} a person and in all."),
    "changes": TableNote("Each value is as a strategy file takes it."),
    "contributions": TableNote("Each change's part, for the real population, in {money}."),
}
_HORIZON = "Simulated to the end of (year)"
_ENDS = {"_ci_low": "95% interval: low", "_ci_high": "95% interval: high"}
_ESTIMATE = {"mean": "Mean", **{name[1:]: heading for name, heading in _ENDS.items()}}
_LONGEST_CELL = 32_767  # Excel holds at most this many characters in a cell.
_PER_PERSON = {
    "population_life_years": "Life-years (a person)",
    "population_qalys_discounted": "QALYs, discounted (a person)",
    "qalys_gained": "QALYs gained, discounted (a person)",
    "population_cost_discounted": "Cost, discounted ({money} a person)",
    "cost_change": "Change in cost, discounted ({money} a person)",
    "nmb": "Net monetary benefit a person ({nmb_unit})",
    "antibody_prevalence": "Ever infected, at the end (% of people)",
    "rna_prevalence": "Infected, at the end (% of people)",
}
_SMALLEST_WITH_DECIMALS = 0.01  # Three decimals would leave a smaller number one digit or none.
_SMALLEST_WHOLE = 100  # From here on, a whole number has three digits.
_MARGIN_INCHES = 0.4
_LINE_POINTS = 15
_TALLEST_ROW_POINTS = 409  # Excel allows no more.
_NARROWEST_COLUMN = 12  # This and the next two widths are in characters.
_WIDEST_COLUMN = 60
_WIDEST_SUMMARY_COLUMN = 120
_PLAN_WIDTHS = (38, 24)  # Those of a line's name and its unit, in the costed plan.


class _Sheet(NamedTuple):
    name: str
    note: str
    table: pd.DataFrame
    formats: pd.DataFrame  # The number format of each cell.


def _sheet(name: str, note: str, table: pd.DataFrame, formats: Any) -> _Sheet:
    """Return a sheet with a number format for each cell.

    `formats` is one format for all cells, a dict by heading, or a list with a format for the
    estimate in each row. Any other cell shows a whole number.
    """
    cells = pd.DataFrame(
        formats if isinstance(formats, str) else _WHOLE, table.index, table.columns
    )
    if isinstance(formats, dict):
        cells = cells.assign(**{heading: x for heading, x in formats.items() if heading in table})
    elif isinstance(formats, list):
        cells = cells.assign(**dict.fromkeys(_ESTIMATE.values(), formats))
    return _Sheet(name, note, table, cells)


def _picked(lookup: Lookup, table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """Return the strategy and the columns in `headings`, each with its interval if it has one."""
    columns = {"Strategy": [lookup.by_label[x].title for x in table["scenario"]]}
    for name, heading in headings.items():
        columns[heading] = table[name].tolist()
        for end, words_for_it in _ENDS.items():
            if name + end in table:
                columns[f"{heading}, {words_for_it}"] = table[name + end].tolist()
    return pd.DataFrame(columns)


def _results(lookup: Lookup) -> _Sheet:
    """Return the sheet with a row for each scenario and main outcome."""
    rows = []
    formats = []
    for scenario in lookup.scenarios:
        for name in (*AVERTED, *["injecting_deaths"] * lookup.has_injecting_deaths):
            found = lookup.scaled(scenario, f"{name}_averted")
            outcome = f"{words.name_of(name)} averted (people)"
            rows.append((scenario.title, outcome, found.mean, found.ci_low, found.ci_high))
            formats.append(_WHOLE)
        for name, heading in _PER_PERSON.items():
            found = lookup.get(scenario, name)
            outcome = heading.format(money=lookup.money, nmb_unit=lookup.nmb_unit)
            rows.append((scenario.title, outcome, found.mean, found.ci_low, found.ci_high))
            is_money = name in units.COSTS | units.NET_BENEFITS
            formats.append(
                _PER_CENT if name in units.SHARES else "#,##0.00" if is_money else "0.0000"
            )
    table = pd.DataFrame(rows, columns=["Strategy", "Outcome", *_ESTIMATE.values()])
    return _sheet("Results", "Changes are against the status quo. People are real.", table, formats)


def _common(lookup: Lookup) -> Iterator[_Sheet]:
    """Yield the sheets that every run has."""
    tables = {name: lookup.shown(name) for name in lookup.tables}
    money = lookup.money
    year = "calendar_year" if lookup.has_calendar else "year"
    yield _results(lookup)

    headings = {
        "ask": f"The ask: extra spending in the programme's years, undiscounted ({money})",
        "peak_yearly_ask": f"The ask in its dearest year ({money})",
        "extra_programme_spending": f"Extra programme spending, undiscounted ({money})",
        "budget_change": f"Whole change in the budget, undiscounted ({money})",
        "net_cost": f"Net cost ({money})",
        "net_benefit": f"Net monetary benefit ({lookup.nmb_unit})",
        "qalys": "QALYs gained",
        "dalys": "DALYs averted",
        "cost_per_qaly": f"Cost per QALY gained ({money})",
        "cost_per_daly": f"Cost per DALY averted ({money})",
        "break_even_year": "Breaks even (year)",
        "horizon_year": _HORIZON,
    }
    if lookup.has_injecting_deaths:
        headings |= {
            "injecting_qalys": "Of the QALYs, through deaths from injecting",
            "injecting_dalys": "Of the DALYs, through deaths from injecting",
        }
    headings["highest_price_per_course"] = f"Highest price of a course that is worth it ({money})"
    chances = {"probability_best": "Best in", "probability_worth_it": "Worth its cost in"}
    headings |= chances if lookup.has_ranges else {}
    note = "Against the status quo, for the real population, over whole lives and discounted."
    table = _picked(lookup, tables["value"], headings)
    formats: Any = {"Breaks even (year)": _YEAR, _HORIZON: _YEAR}
    formats |= dict.fromkeys(chances.values(), _WHOLE_PER_CENT)
    yield _sheet("Value for money", note, table, formats)

    if tables["value"]["productivity_gain"].notna().any():
        headings = {
            "productivity_gain": f"Productivity gain, discounted ({money})",
            "return_on_investment": "Return on investment",
        }
        table = _picked(lookup, tables["value"], headings)
        note = "By the human-capital method, which gives an upper figure. No net benefit counts it."
        formats = {x: "#,##0.00" for x in table if x.startswith(headings["return_on_investment"])}
        yield _sheet("Return", note, table, formats)

    headings = {x: words.name_of(x).replace("Cascade ", "Cascade: ") + " (number)" for x in YEARLY}
    headings["yearly_ask"] = f"Extra programme spending ({money})"
    # Ranges are shown, but intervals of a mean are not worth twice as many columns again.
    real = tables["real"] if lookup.has_ranges else tables["real"][["scenario", year, *headings]]
    table = _picked(lookup, real, {year: "Year"} | headings)
    yield _sheet("By year", "Means, for the real population.", table, {"Year": _YEAR})

    budget = tables["budget"]
    has_rounds = not all(x.policy.is_strategy for x in lookup.scenarios)
    # Year 0 holds only the first day's round, and a strategy has no rounds.
    budget = budget if has_rounds else budget[budget["year"] > 0]
    categories = budget["category"].unique()
    total = budget[budget["category"] == "total"]
    wide = total.assign(
        **{x: budget["cost"][budget["category"] == x].to_numpy() for x in categories}
    )
    headings = {x: f"{words.name_of(x)} ({money})" for x in categories}
    headings["change"] = f"Change from the status quo ({money})"
    table = _picked(lookup, wide, {year: "Year"} | headings)
    yield _sheet("Budget", "Undiscounted, for the real population.", table, {"Year": _YEAR})

    goals = tables["goals"]
    years = {"goal_year": "Year judged", "first_year_met": "First reached"}
    named = goals.assign(goal=[GOALS[x].heading for x in goals["goal"]])
    met = {"probability_met": "Met in"} if lookup.has_ranges else {}
    table = _picked(
        lookup, named, {"goal": "Goal", **_ESTIMATE, "verdict": "Verdict", **met, **years}
    )
    formats = ["0.00" if GOALS[x].kind == "rate" else _PER_CENT for x in goals["goal"]]
    sheet = _sheet(
        "WHO goals", "In the goal's own unit. A negative fall is a rise.", table, formats
    )
    own = dict.fromkeys(years.values(), _YEAR) | dict.fromkeys(met.values(), _WHOLE_PER_CENT)
    yield sheet._replace(formats=sheet.formats.assign(**own))
    yield from _of_study(lookup, {name: x for name, x in _IF_PRESENT.items() if name in tables})


def _as_ranges(sheet: _Sheet) -> _Sheet:
    """Return a common sheet whose bounds are ranges of draws, headed and rounded as such."""

    def rounded(value: Any) -> Any:
        return float(f"{value:.{_DIGITS_OF_DRAWS}g}") if isinstance(value, float) else value

    table = sheet.table.map(rounded).where(sheet.formats != _YEAR, sheet.table)
    table.columns = [x.replace("95% interval", "95% range of the draws") for x in table]
    return sheet._replace(table=table)


def _of_study(lookup: Lookup, notes: Mapping[str, TableNote]) -> Iterator[_Sheet]:
    """Yield a sheet for each of the study's own tables."""
    for name, note in notes.items():
        table = lookup.tables[name]
        formats = {
            words.name_of(x): _YEAR if x in note.year_columns else _format_for(table[x])
            for x in table
        }
        text = note.text.format(money=lookup.money, nmb_unit=lookup.nmb_unit)
        yield _sheet(words.name_of(name), text, table.rename(columns=words.name_of), formats)


def _format_for(column: pd.Series) -> str:
    """Return the number format that suits the column's smallest number other than 0."""
    sizes = column.abs()[column != 0].dropna() if column.dtype.kind == "f" else []
    if not len(sizes) or min(sizes) < _SMALLEST_WITH_DECIMALS:
        return _GENERAL
    return _WHOLE if min(sizes) >= _SMALLEST_WHOLE else _DECIMALS


def workbook(lookup: Lookup, report: Report, notes: Mapping[str, TableNote], command: str) -> bytes:
    """Return the bytes of the workbook, which opens on the costed plan, or else on the answer."""
    import xlsxwriter  # Importing it this late lets it load while the figures are being drawn.

    about = pd.DataFrame({report.title: [*report.answer, *report.warnings, command]})
    common = list(_common(lookup)) if lookup.scenarios else []
    if common and lookup.has_ranges:
        common = [*map(_as_ranges, common)]
    sheets = [_sheet("Summary", "", about, _GENERAL), *common, *_of_study(lookup, notes)]
    for section in report.sections:
        if section.title == PARAMETERS and section.table is not None:
            sheets.append(_sheet(PARAMETERS, section.text[-1], section.table, _GENERAL))

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date makes the same run give the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
        if costed_plan.TABLE in lookup.tables:
            _write_plan(book, lookup)
        for sheet in sheets:
            _write(book, sheet)
    return content.getvalue()


def _page(book: Any, name: str) -> Any:
    """Add a sheet that prints one page wide."""
    page = book.add_worksheet(name)
    page.set_landscape()
    page.set_margins(left=_MARGIN_INCHES, right=_MARGIN_INCHES)
    page.fit_to_pages(1, 0)
    return page


def _write_plan(book: Any, lookup: Lookup) -> None:
    """Add the costed plan. Its formulas hold only cells' addresses, and never a user's text."""
    from hcvjax.report.plan_sheet import NAME, CellStyle, rows_of  # It imports xlsxwriter.

    to_edit: dict[str, object] = {"bg_color": "#FFF2CC"}
    styles: dict[CellStyle, dict[str, object]] = {
        CellStyle.PLAIN: {},
        CellStyle.TITLE: {"bold": True, "font_size": 13},
        CellStyle.HEADING: {"bold": True, "bottom": 1},
        CellStyle.TOTAL: {"bold": True},
        CellStyle.PRICE: to_edit | {"num_format": "[<10]0.00##;#,##0.00"},
        CellStyle.SHARE: to_edit | {"num_format": _PER_CENT},
    }
    numbers = {k: book.add_format({"num_format": _WHOLE} | x) for k, x in styles.items()}
    texts = {k: book.add_format(x | {"num_format": "@"}) for k, x in styles.items()}
    over_numbers = book.add_format(styles[CellStyle.HEADING] | {"align": "right"})
    page = _page(book, NAME)
    rows = rows_of(lookup)
    largest = 0.0
    for row, cells in rows.items():
        for column, (value, style, formula) in enumerate(cells):
            if isinstance(value, str):
                is_over = style is CellStyle.HEADING and column >= len(_PLAN_WIDTHS)
                form = over_numbers if is_over else texts[style]
                page.write_string(row, column, _as_text(value), form)
                continue
            largest = max(largest, abs(value))
            if formula:
                page.write_formula(row, column, formula, numbers[style], value)
            else:
                page.write_number(row, column, value, numbers[style])
    last = max(map(len, rows.values())) - 1
    width = max(_NARROWEST_COLUMN, len(f"{largest:,.0f}") + 3)
    widths = [*_PLAN_WIDTHS, *[width] * (last - len(_PLAN_WIDTHS)), max(width, _PLAN_WIDTHS[-1])]
    for column, width in enumerate(widths):
        page.set_column(column, column, width)
    page.freeze_panes(0, 1)


def _write(book: Any, sheet: _Sheet) -> None:
    """Add one sheet to the workbook.

    Text is written as text, so no name of a user's becomes a formula, a link or a number.
    """
    page = _page(book, sheet.name)
    table = sheet.table
    top = 2 if sheet.note else 0
    heading = book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"})
    text = book.add_format({"num_format": "@", "text_wrap": True, "valign": "top"})
    numbers = {
        x: book.add_format({"num_format": x}) for x in pd.unique(sheet.formats.to_numpy().ravel())
    }
    page.write_string(0, 0, sheet.note)
    # On paper no row is split between pages, and each page has the headings.
    page.repeat_rows(top)
    page.freeze_panes(top + 1, 1 if sheet.note else 0)
    lines = [1] * (len(table) + 1)
    for column, name in enumerate(table):
        page.write_string(top, column, str(name), heading)
        values = table.iloc[:, column].tolist()
        width = _NARROWEST_COLUMN
        for row, (value, form) in enumerate(
            zip(values, sheet.formats.iloc[:, column], strict=True), top + 1
        ):
            if isinstance(value, str):
                page.write_string(row, column, _as_text(value), text)
                widest = _WIDEST_COLUMN if sheet.note else _WIDEST_SUMMARY_COLUMN
                width = max(width, min(len(value) + 2, widest))
            elif isinstance(value, bool):
                page.write_boolean(row, column, value)
            elif value is not None and math.isfinite(value):
                page.write_number(row, column, value, numbers[form])
                width = max(
                    width, len(f"{value:,.3f}" if form == _DECIMALS else f"{value:,.0f}") + 3
                )
        page.set_column(column, column, width)
        lines = [max(n, _lines_of(x, width)) for n, x in zip(lines, [name, *values], strict=True)]
    # Not every spreadsheet makes a row tall enough for its wrapped text.
    for row, count in enumerate(lines, top):
        if count > 1:
            page.set_row(row, min(count * _LINE_POINTS, _TALLEST_ROW_POINTS))


def _lines_of(value: object, width: int) -> int:
    is_long = isinstance(value, str) and len(value) >= width
    return len(textwrap.wrap(str(value), width - 1)) if is_long else 1


def _as_text(value: str) -> str:
    """Return text that a cell can hold.

    XlsxWriter takes <r>...</r> for markup of its own, and a space after it prevents that.
    """
    text = value.encode(errors="replace").decode()[: _LONGEST_CELL - 1]
    return f"{text} " if text.startswith("<r>") else text
