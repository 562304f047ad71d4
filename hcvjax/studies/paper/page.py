"""Write the pages that set our results beside the published ones."""

import math

import pandas as pd

from hcvjax.outcomes import units
from hcvjax.report import words
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Brief, Check, KeyFigure, Note, Section
from hcvjax.report.lookup import Lookup
from hcvjax.studies.timing.page import SchedulesByUptake
from hcvjax.studies.uptake import page as uptake

_NEAR = 0.10  # Our result agrees if it is within this share of the published one.
_TABLES = {
    "uptake": "The paper's table of uptake",
    "uptake_without_transmission": "The paper's table without transmission",
    "timing": "The paper's table of timing",
}
_SCHEDULES = {
    "annual": "Annual treatment",
    "start": "One camp at the start",
    "end": "One camp at the end",
    "twice": "Two camps",
    "thrice": "Three camps",
    "twice_early": "Two early camps",
    "thrice_early": "Three early camps",
}


def _gap(lookup: Lookup, accounting: str) -> str:
    """Return a clause on whether transmission matters less as uptake rises."""
    ratios, changes = (
        uptake.rows_of(lookup, accounting, x) for x in ("nmb_ratio", "nmb_ratio_change")
    )
    if len(ratios) < 2:
        return "too few uptakes were run to tell"
    first, last = ratios.iloc[0], ratios.iloc[-1]
    # Closing means that at least half of the excess over 1 is gone.
    narrows = changes.iloc[-1]["ci_high"] < 0
    closes = last["ci_high"] - 1 < (first["mean"] - 1) / 2
    trend = (
        "the gap largely closes"
        if closes
        else "the gap narrows but stays wide"
        if narrows
        else "the gap does not narrow"
    )
    return (
        f"{trend}: net benefit is {words.estimate(first)} times as large with transmission at "
        f"{first['uptake']:.0%} uptake, and {words.estimate(last)} times at {last['uptake']:.0%}"
    )


def _late_camp(lookup: Lookup, schedules: SchedulesByUptake, accounting: str) -> str:
    """Return a clause on whether one camp at the end beats annual treatment."""
    if not (scenarios := schedules.scenarios(accounting).get("end")):
        return "one camp at the end was not run"
    nmb = lookup.get(scenarios[-1], "nmb_vs_annual")
    rank = "beats" if nmb.ci_low > 0 else "loses to" if nmb.ci_high < 0 else "cannot be told from"
    return (
        f"one camp at the end {rank} annual treatment: its net benefit against it is "
        f"{lookup.cell(scenarios[-1], 'nmb_vs_annual')} a person at "
        f"{schedules.uptakes[-1]:.0%} uptake"
    )


def _more_is_better(lookup: Lookup, accounting: str) -> str:
    """Return a clause on how many steps up in uptake clearly add value."""
    steps = uptake.rows_of(lookup, accounting, "incremental_nmb")
    return f"{(steps['ci_low'] > 0).sum()} of {len(steps)} steps up in uptake clearly add value"


def answer(lookup: Lookup, schedules: SchedulesByUptake) -> Brief:
    """Return the brief on how well we match the paper, and whether its findings hold."""
    comparison = lookup.tables["comparison"]
    is_near = comparison["relative_error"].abs() <= _NEAR
    steps = uptake.rows_of(lookup, "standard", "incremental_nmb")
    figures = [
        KeyFigure(
            "Steps up in uptake that add value", f"{(steps['ci_low'] > 0).sum()} of {len(steps)}"
        ),
    ]
    for _, last in uptake.rows_of(lookup, "standard", "nmb_ratio")[-1:].iterrows():
        unit = f"times that without it, at {last['uptake']:.0%} uptake"
        figures.append(KeyFigure("Net benefit with transmission", *words.shown(last), unit))
    for late in schedules.scenarios("standard").get("end", [])[-1:]:
        unit = f"a person at {schedules.uptakes[-1]:.0%} uptake; the paper finds a gain"
        against = lookup.priced(lookup.get(late, "nmb_vs_annual"))
        figures.append(KeyFigure("One late camp, against annual treatment", *against, unit))
    note = (
        "That agreement takes a way of discounting which we infer from its tables. The other "
        "figures use standard discounting."
    )
    return Brief(
        f"Of the paper's {len(is_near)} published results, {is_near.sum()} ({is_near.mean():.0%}) "
        f"come within {_NEAR:.0%}, with nothing fitted to them.",
        figures,
        [Note("The agreement", note)],
        charts=[_by_uptake(lookup)],
        checks_title=f"Results within {_NEAR:.0%} of the paper's",
        checks=[
            Check(_TABLES[str(name)], f"{x.sum()} of {len(x)}", x.mean())
            for name, x in is_near.groupby(comparison["table"], sort=False)
        ],
        small_print=[
            "Net benefit is the QALYs gained, or years in full health, less the extra cost; it is "
            f"in {lookup.nmb_unit}. Uptake is the share of infections that treatment can reach. A "
            "camp is one day of mass treatment. Each range is a 95% interval for chance."
        ],
    )


def _by_uptake(lookup: Lookup) -> Figure:
    scale, unit = words.in_units_of(
        uptake.rows_of(lookup, "standard", "nmb")["mean"].max(), lookup.money
    )
    series = []
    for name, label in (("nmb", "With transmission"), ("nmb_without_transmission", "Without")):
        rows = uptake.rows_of(lookup, "standard", name)
        series.append(Series(label, rows["uptake"] * 100, rows["mean"] / scale))
    panel = Panel("Net benefit a person", "Uptake (%)", words.capitalised(unit), series)
    caption = "Net benefit by uptake, with and without transmission, under standard discounting."
    return Figure("benefit_in_brief", caption, [panel], is_small=True)


def conclusions(lookup: Lookup, schedules: SchedulesByUptake) -> Section:
    """Return the section that tests each of the paper's conclusions under both accountings."""
    claims = {
        "Higher uptake is cost-effective": lambda x: _more_is_better(lookup, x),
        "The gap between models with and without transmission closes as uptake rises": lambda x: (
            _gap(lookup, x)
        ),
        "One camp at the end beats annual treatment": lambda x: _late_camp(lookup, schedules, x),
        "Which camps are best": lambda x: (
            f"the best value is {schedules.best_camps(x).policy.in_words}"
        ),
    }
    rows = [
        [
            claim,
            *(words.capitalised(text) + "." for text in map(check, ("published", "standard"))),
        ]
        for claim, check in claims.items()
    ]
    text = (
        "Standard accounting discounts everyone's future from the programme's start. Published "
        "accounting restarts a patient's discount clock at infection and at each treatment. We "
        "infer it because the paper's patients have 39 to 45 discounted life-years, while living "
        "for ever is worth under 34 at 3%. It credits an infection with extra discounted years, "
        "so it favours letting infections happen. Both columns come from the same simulations; "
        f"net benefit is in {lookup.nmb_unit}."
    )
    return Section(
        "Which conclusions hold",
        [text],
        table=pd.DataFrame(
            rows,
            columns=[
                "The paper's conclusion",
                "Published accounting (our inference)",
                "Standard accounting",
            ],
        ),
    )


def by_outcome(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return the table of how many cells agree, and of the extreme errors, for each outcome."""

    def signed(error: float) -> str:
        return (
            "n/a"
            if math.isnan(error)
            else f"{round(error * 100):+d}%".replace("-", "\N{MINUS SIGN}").replace("+0%", "0%")
        )

    rows = [
        (
            words.name_of(str(name)),
            f"{(errors.abs() <= _NEAR).sum()} of {len(errors)}",
            signed(errors.min()),
            signed(errors.max()),
        )
        for name, errors in comparison.groupby("outcome", sort=False)["relative_error"]
    ]
    return pd.DataFrame(
        rows, columns=["Outcome", f"Cells within {_NEAR:.0%}", "Lowest error", "Highest error"]
    )


def agreement(comparison: pd.DataFrame) -> Section:
    """Return the section that draws our error in every published cell."""
    names = list(comparison["outcome"].unique())
    row = comparison["outcome"].map(names.index)
    error = comparison["relative_error"] * 100
    near = error.abs() <= _NEAR * 100
    series = [
        Series(label, error[rows], row[rows], style="points", colour=colour)
        for colour, (label, rows) in enumerate(
            ((f"Within {_NEAR:.0%}", near), ("A miss", ~near)), 1
        )
    ]
    panel = Panel(
        "",
        "Ours, above or below the paper's (%)",
        "",
        series,
        list(map(words.name_of, names)),
        x_line=0,
    )
    return Section(
        "Agreement, outcome by outcome",
        figure=Figure(
            "agreement", "A point for each published cell, under published accounting.", [panel]
        ),
        table=by_outcome(comparison),
        folded=True,
    )


def published_tables(lookup: Lookup) -> list[Section]:
    """Return a section for each of the paper's tables, with our figures beside its own."""
    sections = []
    for name, cells in lookup.tables["comparison"].groupby("table", sort=False):
        rows: dict[str, dict[str, str]] = {}
        for cell in cells.itertuples():
            percent = cell.outcome in units.SHARES
            found = lookup.where(
                treatment=cell.treatment,
                uptake=cell.uptake,
                transmission=cell.transmission,
                accounting="published",
            )
            ours = lookup.cell(found[-1], cell.outcome).mean if found else "not run"
            heading = lookup.heading(cell.outcome)
            if name == "timing":
                heading = f"{_SCHEDULES[cell.treatment]}: {heading}"
            miss = " \N{DAGGER}" if abs(cell.relative_error) > _NEAR else ""
            rows.setdefault(heading, {})[f"{cell.uptake:.0%} uptake"] = (
                f"{ours} [{words.number(cell.mean, 6, percent=percent)}]{miss}"
            )
        table = (
            pd.DataFrame.from_dict(rows, orient="index")
            .rename_axis("Ours [the paper's]")
            .reset_index()
        )
        text = (
            "Under published accounting. A dagger marks a miss of over 10%; comparison.csv adds "
            "the standard deviations."
        )
        sections.append(Section(_TABLES[str(name)], [text], table=table, is_annex=True))
    return sections
