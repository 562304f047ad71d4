"""Write the page on others' results, with each prediction beside its source."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hcvjax.report import words
from hcvjax.report.chart import BLUE, GREY, ORANGE, Figure, Panel, Series
from hcvjax.report.document import Section
from hcvjax.studies.evidence import scoring
from hcvjax.studies.evidence.scoring import AGREES, NOT_JUDGED
from hcvjax.studies.evidence.trial import SourceKind, Trial

_ROW_OFFSET = 0.17  # Their point and ours stand this far either side of a row's line.
_CAPTION = (
    "A grey bar is the source's interval, where we saw one. Ours is the 95% range of the draws, or "
    "the interval of simulation where nothing was drawn."
)
WHOSE_TABLES = (
    "The usual tables, such as the budget and value for money, are those of our run of Lim 2018. "
    "The parameters and the checklist describe setting=lim2018, which has its baseline under the "
    "paper's rules."
)
_OBSERVED = {
    SourceKind.NEW.value: "New observations, which shaped no rule",
    SourceKind.INFORMED.value: "Observations that have informed the rules, so are no blind test",
}
_RULES = (
    "Every case has the rules and the draws of a country. Only its baseline and its treatment were "
    "fitted. An observation agrees if our 95% range, with the survey's own error, holds it. "
    "Another model's result agrees if our figure is inside its interval, or within 10% where it "
    "has none."
)
_SCORES = (
    "Bias is the mean of the logarithms of ours over theirs, and RMSE their root mean square: 0.1 "
    "is about 10%. The continuous ranked probability score (CRPS) is in logarithms too. It grows "
    "with both error and needless width, and 0 is best."
)
_INPUTS = (
    "These are drawn beside the inputs that every country draws. Half of the draws lie on each "
    "side of the middle. [A] marks an assumption."
)


def beside_sources(theirs: str, predicted: pd.DataFrame, names: Sequence[str]) -> Panel:
    """Return the panel of each named prediction, as a percentage of the figure that is `theirs`."""
    table = predicted.assign(row=np.arange(len(predicted)))

    def series(label: str, rows: pd.DataFrame, columns: list[str], colour: int) -> Series:
        point, low, high = (100 * rows[x] / rows["published"] for x in columns)
        offset = -_ROW_OFFSET if colour == GREY else _ROW_OFFSET
        return Series(label, point, rows["row"] + offset, low, high, "points", colour)

    agrees = table["verdict"] == AGREES
    drawn = [
        series(theirs, table, ["published", "published_low", "published_high"], GREY),
        series("Ours: agrees", table[agrees], ["ours", "low", "high"], BLUE),
        series("Ours: a miss", table[~agrees], ["ours", "low", "high"], ORANGE),
    ]
    return Panel("", "Per cent of the source's figure", "", drawn, names, x_line=100)


def _figure(name: str, theirs: str, table: pd.DataFrame) -> Figure:
    names = [
        f"{x.source} \N{MIDDLE DOT} {x.result}" + (": none" if np.isnan(x.ours) else "")
        for x in table.itertuples()
    ]
    return Figure(name, _CAPTION, [beside_sources(theirs, table, names)])


def answer(table: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """Return the sentences on each kind of result."""
    sentences = [
        f"{_OBSERVED[x.kind]}: our range holds {x.agree} of {x.results}. On average our figure is "
        f"{np.exp(x.bias):.2f} times the observed, with an RMSE of {x.rmse:.2f} and a CRPS of "
        f"{x.crps:.2f} in logarithms."
        for x in scoring.scores(table, ["kind"]).itertuples()
        if x.kind in _OBSERVED
    ]
    models = scores[scores["kind"] == SourceKind.MODEL.value]
    sentences.append(
        f"Other models: {scoring.share_agreeing(models):.0%} of their results agree, when each of "
        f"the {len(models)} sources weighs the same."
    )
    if not table["is_range"].any():
        sentences.append("No input was drawn, so these ranges hold chance alone.")
    return [*sentences, _RULES]


def glance(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the table of each source's score."""
    rows = [
        (
            x.source,
            x.kind.capitalize(),
            f"{x.agree} of {x.results}",
            *("" if np.isnan(y) else f"{y:.2f}" for y in (x.bias, x.rmse, x.crps)),
        )
        for x in scores.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Source", "Kind", "Agree", "Bias", "RMSE", "CRPS"])


def sections(
    table: pd.DataFrame, scores: pd.DataFrame, inputs: pd.DataFrame, trials: Sequence[Trial]
) -> list[Section]:
    """Return the figures and the scores, then each source's table, and last the inputs' ranges."""
    judged = table[table["verdict"] != NOT_JUDGED]
    is_model = judged["kind"] == SourceKind.MODEL.value
    observed = _figure("evidence", "Observed", judged[~is_model])
    models = _figure("evidence_models", "Theirs", judged[is_model])
    of_sources = [
        Section(
            str(source),
            [*dict.fromkeys(x.note for x in trials if x.source == source)],
            table=_results(rows),
        )
        for source, rows in table.groupby("source", sort=False)
    ]
    return [
        Section("Predicted against observed", figure=observed),
        Section("Score by source", [_SCORES], table=glance(scores)),
        Section("Against other models", figure=models),
        *of_sources,
        Section("Inputs that were not seen", [_INPUTS], table=_ranges(inputs), folded=True),
    ]


def _results(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one source's table, without the columns that it has nothing for."""
    cells = pd.DataFrame(
        {
            "Result": x.result,
            "Theirs": words.quoted(
                x.published, x.published_low, x.published_high, percent=x.is_share
            ),
            "Ours": "out of reach"
            if np.isnan(x.ours)
            else words.quoted(x.ours, x.low, x.high, percent=x.is_share),
            "Verdict": x.verdict,
            "Moved most by": x.moved_most_by,
        }
        for x in rows.itertuples()
    )
    return cells.loc[:, (cells != "").any()]


def _ranges(inputs: pd.DataFrame) -> pd.DataFrame:
    """Return the table of the inputs' ranges, with one row for a range that several cases share."""
    shared = inputs.groupby(["input", "low", "middle", "high", "basis"], sort=False)["case"]
    rows = [
        (name, "; ".join(cases), f"{middle:.4g} ({low:.4g} to {high:.4g})", basis)
        for (name, low, middle, high, basis), cases in shared
    ]
    table = pd.DataFrame(rows, columns=["Input", "Used for", "Middle (range)", "Basis"])
    return table.sort_values("Input", kind="stable")
