"""This module lays out the page's controls and answers."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from htmltools import Tag, TagChild, TagList
from shiny import ui

from hcvjax.app import controls
from hcvjax.app.controls import EVERY
from hcvjax.app.runner import Status
from hcvjax.countries.figures import names_by_code, with_an_estimate
from hcvjax.outcomes.who import GOAL_YEAR

EXPLORE = "explore"
PLAN = "plan"
GOALS = {"both": "Both", "infections": "New infections", "liver_deaths": "Liver deaths"}
DOWNLOADS = {"report": "Report", "workbook": "Excel workbook", "files": "Files and command"}
_HIGHEST_SCREENING_AGE_YEARS = 70  # The slider for the age at which screening starts ends here.
_DEFAULT_PROGRAMME_YEARS = 10  # The field for the programme's length starts at this.


def _with_message(name: str, control: TagChild) -> Tag:
    """Return the control, with room below it for the message of a fault."""
    message = ui.div(ui.output_text(f"{name}_message"), class_="message", role="alert")
    return ui.div(control, message, id=f"{name}_control", class_="control")


def _number(name: str, value: float, suffix: str = "") -> Tag:
    """Return a field for a number, which reports its value when the user leaves it."""
    field = ui.input_numeric(
        name + suffix, EVERY[name].label, int(value) if value % 1 == 0 else value, update_on="blur"
    )
    return _with_message(name, field)


def _slider(name: str, suffix: str, value: float, most: int, unit: str) -> Tag:
    """Return a slider from 0 to `most`, with its label and its value in figures."""
    label = ui.tags.label(EVERY[name].label, for_=name + suffix)
    shown = ui.tags.b(ui.span(value, class_="value"), unit, aria_hidden="true")
    slider = ui.tags.input(id=name + suffix, type="range", min=0, max=most, value=value)
    return _with_message(name, ui.div(label, shown, slider, class_="slider"))


def _countries() -> dict[str, dict[str, str]]:
    """Return the countries' names by code, in two groups: with an estimate and without."""
    names = dict(sorted(names_by_code().items(), key=lambda x: x[1]))
    known = with_an_estimate()
    return {
        "With an estimate": {code: x for code, x in names.items() if code in known},
        "These need a share infected": {code: x for code, x in names.items() if code not in known},
    }


def levers(values: Mapping[str, float], suffix: str) -> TagList:
    """Return the sliders of the levers, and of the age at which screening starts.

    `suffix` gives each place's controls their own ids, so that one place's values are never taken
    for another's.
    """
    sliders = [_slider(name, suffix, values[name], 100, "%") for name in controls.LEVERS]
    age = _slider("age", suffix, controls.DEFAULT_AGE_YEARS, _HIGHEST_SCREENING_AGE_YEARS, "")
    return TagList(sliders[0], age, *sliders[1:])


def prices(values: Mapping[str, float], suffix: str, money: str) -> TagList:
    """Return the fields of the prices, whose ids end in the place's `suffix`."""
    fields = [_number(name, values[name], suffix) for name in controls.PRICES]
    return TagList(ui.h2(f"Prices, in {money}"), *fields)


def status_line(status: Status, fault: str) -> Tag:
    """Return the line of progress. It repeats a fault, whose control may be out of sight."""
    bar = None if status.share_done is None else ui.tags.progress(value=status.share_done)
    return ui.div(
        bar, status.text, " ", ui.span(fault, class_="message"), data_outdated=status.outdated
    )


def download_buttons() -> Tag:
    buttons = [
        ui.download_button(name, label, class_="btn-sm") for name, label in DOWNLOADS.items()
    ]
    return ui.div("Download:", *buttons, class_="row-of")


def _answers(tab: str) -> Tag:
    """Return the area in which one tab shows its status and its results."""
    return ui.div(
        ui.div(ui.output_ui(f"{tab}_status"), class_="status", role="status"),
        ui.div(ui.output_ui(f"{tab}_opening"), ui.output_ui(f"{tab}_sections"), class_="answers"),
    )


def _sidebar() -> ui.Sidebar:
    prevalence = ui.input_text(
        "prevalence", EVERY["prevalence"].label, placeholder="such as 0.5%", update_on="blur"
    )
    label = "Or upload a setting with its tables"
    return ui.sidebar(
        ui.h2("Place"),
        ui.panel_conditional(
            "input.use_upload !== 'alone'",
            _with_message(
                "country", ui.input_select("country", "Country", _countries(), selected="PAK")
            ),
            _with_message("prevalence", prevalence),
        ),
        _with_message("upload", ui.input_file("upload", label, multiple=True)),
        ui.output_ui("upload_choices"),
        ui.h2("Your strategy"),
        ui.p("Levers start at current care.", class_="hint"),
        ui.output_ui("levers"),
        ui.div(
            _number("start", date.today().year + 1),
            _number("length", _DEFAULT_PROGRAMME_YEARS),
            class_="row-of",
        ),
        ui.output_ui("prices"),
        width=310,
        open="always",
        gap="0.3rem",
    )


def upload_choices(name: str, selected: str) -> Tag:
    """Return the buttons that ask how an uploaded setting is to be used."""
    choices = {
        "alone": f"Use {name}",
        "over": "Lay it over the country",
        "none": "Use the country alone",
    }
    return ui.input_radio_buttons("use_upload", "Your file", choices, selected=selected)


def page() -> Tag:
    """Return the whole page, with empty areas that each session fills in."""
    pins = ui.div(
        _with_message("pin_name", ui.input_text("pin_name", "Name this strategy", "Plan A")),
        ui.input_action_button("pin", "Pin it to compare", class_="btn-sm"),
        ui.input_action_button("clear", "Clear the pins", class_="btn-sm"),
        class_="row-of",
    )
    search = ui.div(
        _number("goal_year", GOAL_YEAR),
        ui.input_select("goals", "WHO's goals", GOALS),
        ui.input_action_button("search", "Find the cheapest plan", class_="btn-sm btn-primary"),
        ui.input_action_button("stop", "Stop", class_="btn-sm"),
        class_="row-of",
    )
    about = "The search uses your place, first year and prices, and moves the levers itself."
    return ui.page_sidebar(
        _sidebar(),
        ui.head_content(ui.tags.link(rel="icon", href="data:,")),
        ui.include_css(Path(__file__).with_name("style.css"), method="inline"),
        ui.include_js(Path(__file__).with_name("sliders.js"), method="inline"),
        ui.navset_underline(
            ui.nav_panel("Explore", pins, _answers(EXPLORE), value=EXPLORE),
            ui.nav_panel(
                "Elimination plan", ui.p(about, class_="hint"), search, _answers(PLAN), value=PLAN
            ),
            id="tab",
            header=ui.output_ui("download_buttons"),
        ),
        title="Hepatitis C: what would it take?",
        window_title="hcvjax",
        lang="en",
    )
