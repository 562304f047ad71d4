"""Merges the jobs of a sweep into one set of tables and one report."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hcvjax.inputs.config import Config
from hcvjax.report import overview, words
from hcvjax.report.document import Figure, Panel, Report, Section, Series
from hcvjax.report.reading import SEPARATOR, STATUS_QUO, Reading, in_words, strategy_of
from hcvjax.studies.findings import Findings, Tables, reading_of
from hcvjax.studies.tables import frontier_of

_MERGED = ("summary", "replications", "trajectories", "budget", "elimination")
_IN_EVERY_LABEL = ("treatment", "treatment.uptake", "transmission", "economics.accounting")
_MOST_SENTENCES, _MOST_ROWS = 4, 40


def merge(jobs: Sequence[tuple[Config, Sequence[str], Tables]]) -> Findings:
    """Each job comes with the overrides in which it differs from the others."""
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in _MERGED}
    seen: set[str] = set()
    for config, swept, tables in jobs:
        told = _IN_EVERY_LABEL if config.study.name == "scenario" else ()
        suffix = "".join(SEPARATOR + x for x in swept if x.partition("=")[0] not in told)
        for name, merged in parts.items():
            table = tables[name].assign(scenario=tables[name]["scenario"] + suffix)
            merged.append(table[~table["scenario"].isin(seen)])  # jobs share their status quo
        seen.update(parts["summary"][-1]["scenario"])
    tables = {name: pd.concat(merged, ignore_index=True) for name, merged in parts.items()}
    tables["frontier"] = frontier_of(tables["summary"])

    settings = [config.setting for config, *_ in jobs]
    reading = reading_of(jobs[0][0], tables)
    if len({setting.money for setting in settings}) > 1:
        reading = replace(reading, money="each setting's own money")
    if len({setting.willingness_to_pay_per_qaly for setting in settings}) > 1:
        reading = replace(reading, wtp=math.nan)
    report = _report(reading)
    if len({setting.real_population for setting in settings}) > 1:
        report.warnings.append(
            "The settings differ in real population: each row is scaled to its own, and the text "
            "gives the first's."
        )
    return Findings(tables, report)


def _report(reading: Reading) -> Report:
    labels = reading.scenarios["scenario"].tolist()
    groups = {
        str(key): rows["scenario"].tolist()
        for key, rows in reading.scenarios.groupby("conditions", sort=False)
    }
    best = {
        conditions: max(group, key=lambda x: reading.mean(x, "nmb"))
        for conditions, group in groups.items()
    }
    answer = [
        f"{f'With {conditions}, the' if conditions else 'The'} highest net monetary benefit is "
        f"that of {in_words(strategy_of(label))}: {reading.text(label, 'nmb')} a person against "
        f"the status quo, in {reading.nmb_unit}."
        for conditions, label in list(best.items())[:_MOST_SENTENCES]
    ]
    answer += [f"The table has all {len(groups)} sets of conditions."] * (
        len(groups) > _MOST_SENTENCES
    )
    drawn = ([label for label in labels if STATUS_QUO not in label] or labels)[:_MOST_ROWS]
    mean, _, low, high = zip(*(reading.get(label, "nmb") for label in drawn), strict=True)
    series = Series("NMB", mean, range(len(drawn)), low, high, "points", 1)
    panel = Panel(
        "",
        f"NMB a person against the status quo ({reading.nmb_unit})",
        "",
        [series],
        drawn,
        x_line=0,
    )
    glance = overview.glance(reading, labels)
    first = Section(
        "Every scenario",
        figure=Figure(
            "nmb", f"Net monetary benefit of {words.number(len(drawn))} scenarios.", [panel]
        ),
        table=glance,
    )
    focus = overview.best_of(reading, next(iter(groups.values())))
    return Report(
        "A sweep of hepatitis C treatment",
        answer,
        [first, *overview.sections(reading, labels, focus)],
        glance,
    )
