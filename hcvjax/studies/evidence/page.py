"""This module writes the page on others' results."""

import numpy as np
import pandas as pd

from hcvjax.report import words
from hcvjax.report.document import Section
from hcvjax.studies.evidence import charts, scoring
from hcvjax.studies.evidence.scoring import AGREES, NOT_JUDGED
from hcvjax.studies.evidence.trial import NEW_RULES, PREDICTION, Kind

_RULE = (
    "A prediction agrees if it lies inside the source's interval or range, or within 10% where "
    "there is none. Our own range plays no part in that. Only each source's starting point and its "
    "treatment were fitted."
)
WHOSE_TABLES = (
    "The parameters, the checklist and the usual tables, such as the budget and value for money, "
    "are those of Lim 2018 alone."
)
_WHAT_THE_RULES_ARE = (
    "These scores use the new rules: spells of injecting that stop at random, deaths from "
    "injecting, liver stages by age, and decompensation that outlasts a cure. A setting has them "
    "only if it switches them on, and the paper's does not."
)
_OURS = (
    "Ours is simulated at the middle of every input's range; the tables add its 95% interval of "
    "simulation. Our range covers 95% of the draws from those ranges, each with its own "
    "chance events. A survey of injectors is read as the mean through its years."
)
_OLD_RULES = "With the paper's rules"
_EXPERIMENTS = "The last columns are experiments: the paper's rules, with the change named."
_INPUTS = (
    "Each draw takes a value from every range, and fits the baseline and the treatment again. Half "
    "of the draws lie on each side of the middle. [A] marks an assumption. Two unseen inputs of "
    "the programmes among injectors have no range: the year in which modern antivirals arrive, and "
    "harm reduction's coverage at the start."
)
_NAMES_OF_KINDS = {Kind.OBSERVATION.value: "Observed", Kind.MODEL.value: "Another model"}


def answer(table: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """Return the sentences on how many results agree, with observations apart from other models."""
    released = scores.dropna(subset="agree_as_released")
    agreed = int(released["agree_as_released"].sum())
    sentences = [
        _score(scores[scores["kind"] == Kind.OBSERVATION.value], "that surveys observed"),
        _score(scores[scores["kind"] == Kind.MODEL.value], "of other models"),
        _RULE,
        f"{_WHAT_THE_RULES_ARE} Of the {released['results'].sum()} results that are run both ways, "
        f"{agreed} agree with the paper's rules, and {released['agree'].sum()} with the new.",
    ]
    tried = table[table["source"].isin(released["source"]) & (table["experiment"] != NEW_RULES)]
    if (tried["experiment"] != PREDICTION).any():
        ever = (tried["verdict"] == AGREES).groupby([tried["source"], tried["result"]]).any().sum()
        sentences.append(
            f"Changing an assumption, as the tables below do, mends {ever - agreed} of the "
            "misses under the paper's rules. That points to a cause, and does not show which "
            "model is right."
        )
    return sentences


def _score(scores: pd.DataFrame, which: str) -> str:
    """Return the sentences on the score of one kind of source."""
    results = scores["results"].sum()
    agree = scores["agree"].sum()
    text = (
        f"Of {results} results {which}, the model agrees with {agree} and misses "
        f"{results - agree}. If each of the {len(scores)} sources weighs the same, it agrees with "
        f"{scoring.share_agreeing(scores):.0%}."
    )
    if with_range := scores["with_range"].sum():
        holds = scores["range_holds"].sum()
        text += f" Our 95% range holds their figure in {holds} of the {with_range} that have one."
    return text


def glance(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the table of each source's score."""
    rows = [
        (
            x.source,
            _NAMES_OF_KINDS[x.kind],
            f"{x.agree} of {x.results}",
            "" if np.isnan(x.agree_as_released) else f"{x.agree_as_released:.0f} of {x.results}",
            f"{x.range_holds} of {x.with_range}" if x.with_range else "",
        )
        for x in scores.itertuples()
    ]
    columns = ["Source", "Kind", "Agree", _OLD_RULES, "Inside our range"]
    return pd.DataFrame(rows, columns=columns)


def sections(
    table: pd.DataFrame, scores: pd.DataFrame, inputs: pd.DataFrame, notes: dict[str, str]
) -> list[Section]:
    """Return the figures and the scores, then each source's table, and last the inputs' ranges."""
    judged = scoring.under_new_rules(table[table["verdict"] != NOT_JUDGED])
    is_observed = judged["kind"] == Kind.OBSERVATION.value
    return [
        Section("Predicted against observed", [_OURS], charts.observations(judged[is_observed])),
        Section("Score by source", table=glance(scores)),
        Section("Against other models", figure=charts.models(judged[~is_observed])),
        *(_of_source(x, table[table["source"] == x], notes[x]) for x in scores["source"]),
        Section("Inputs that were not seen", [_INPUTS], table=_ranges(inputs), folded=True),
    ]


def _of_source(source: str, rows: pd.DataFrame, note: str) -> Section:
    """Return a source's section, with a column for each of its runs."""
    runs = {
        str(name): [row for _, row in own.iterrows()]
        for name, own in rows.groupby("experiment", sort=False)
    }
    first = runs.pop(PREDICTION)
    scored = runs.pop(NEW_RULES, first)
    cells = {
        "Result": [x["result"] for x in scored],
        "Theirs": [*map(_published, scored)],
        "Ours": [*map(_ours, scored)],
        "Verdict": [x["verdict"] for x in scored],
    }
    if np.isfinite(scored[0]["range_low"]):
        cells["Our range"] = [*map(_range, scored)]
    if scored is not first:
        cells[_OLD_RULES] = [*map(_with_verdict, first)]
    cells |= {name: [*map(_with_verdict, tried)] for name, tried in runs.items()}
    text = _EXPERIMENTS if runs else ""
    return Section(source, [*filter(None, [note, text])], table=pd.DataFrame(cells))


def _published(row: pd.Series) -> str:
    """Return the source's figure as text."""
    figures = row[["published", "published_low", "published_high"]]
    return words.quoted(*figures, percent=row["is_share"])


def _ours(row: pd.Series, *, interval: bool = True) -> str:
    """Return the simulated figure as text."""
    if np.isnan(row["mean"]):
        return "out of reach"
    return words.estimate(row, percent=row["is_share"], digits=3, interval=interval)


def _with_verdict(row: pd.Series) -> str:
    """Return the simulated figure without its interval, and say if it agrees."""
    return _ours(row, interval=False) + (", agrees" if row["verdict"] == AGREES else "")


def _range(row: pd.Series) -> str:
    """Return the range of the draws as text, and say whether it holds the source's figure."""
    low, high = (
        words.number(row[x], 2, percent=row["is_share"]) for x in ("range_low", "range_high")
    )
    return f"{low} to {high}, " + ("holds theirs" if row["range_holds"] else "leaves theirs out")


def _ranges(inputs: pd.DataFrame) -> pd.DataFrame:
    """Return the table of the inputs' ranges, with one row for a range that several cases share."""
    shared = inputs.groupby(["input", "low", "middle", "high", "basis"], sort=False)["case"]
    rows = [
        (name, ", ".join(cases), f"{middle:.4g} ({low:.4g} to {high:.4g})", basis)
        for (name, low, middle, high, basis), cases in shared
    ]
    table = pd.DataFrame(rows, columns=["Input", "Used for", "Middle (range)", "Basis"])
    return table.sort_values("Input", kind="stable")
