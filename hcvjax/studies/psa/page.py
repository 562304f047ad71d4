"""Write the pages on uncertainty."""

from dataclasses import dataclass, replace

import pandas as pd

from hcvjax import economics
from hcvjax._errors import series_of
from hcvjax.report import brief, overview, words
from hcvjax.report.chart import BLACK, Figure, Panel, Series
from hcvjax.report.document import Brief, Note, Section
from hcvjax.report.lookup import Lookup
from hcvjax.schema.policy import Scenario

_NOISE_TITLE = "Parameters and noise"
_ACCEPTABILITY_TITLE = "Acceptability"
_EVPI_TITLE = "The value of knowing more"
TITLES = (_NOISE_TITLE, _ACCEPTABILITY_TITLE)
_NO_DOUBT = Section(_EVPI_TITLE, ["At no willingness to pay does a draw change the choice."])
_WIDE_GAP = 0.2  # The page gives advice if the two EVPIs differ by over this share of the larger.


@dataclass(frozen=True)
class Psa:
    """The results of a probabilistic sensitivity analysis."""

    lookup: Lookup
    scenarios: dict[str, Scenario]  # Each column of costs.csv stands for one of these.

    @property
    def _at_threshold(self) -> pd.Series:
        """Return the row of acceptability.csv nearest to the setting's willingness to pay."""
        curves = self.lookup.tables["acceptability"]
        return curves.loc[(curves["wtp"] - self.lookup.wtp).abs().idxmin()]

    def answer(self) -> Brief:
        """Return the brief on the best choice, and on how sure it is."""
        lookup = self.lookup
        now = self._at_threshold
        noise = lookup.tables["noise"].set_index("strategy")
        shown = now["optimal"] if now["optimal"] in noise.index else noise["nmb"].idxmax()
        best = noise.loc[shown]
        share = min(best["noise_sd"] ** 2 / best["sd"] ** 2, 1) if best["sd"] else 0
        found = brief.of(lookup, self.scenarios[shown])
        spread = (
            f"Its net benefit is {words.priced(words.number(best['nmb'], 2), self.lookup.money)} "
            "a person "
            f"({words.number(best['nmb_2.5%'], 2)} to {words.number(best['nmb_97.5%'], 2)}). "
            f"Chance in the simulation makes {share:.0%} of that variance."
        )
        own = [Note("The spread", spread), Note("More research", self._information())]
        return replace(found, notes=[found.notes[0], *own, *found.notes[1:]])

    def _information(self) -> str:
        """Return the sentence on what perfect information would be worth."""
        now = self._at_threshold
        raw = now["evpi"]
        floor = min(now["evpi_without_noise"], now["evpi"])
        if raw == 0:
            return (
                "No draw changes the choice, so more research would not either: the expected "
                "value of perfect information (EVPI) is 0."
            )
        sentence = (
            "The expected value of perfect information (EVPI) lies between "
            f"{words.number(floor, 2)} a person, a lower bound, and {words.number(raw, 2)}, the "
            "usual estimate, which noise in the simulation raises."
        )
        if raw - floor > _WIDE_GAP * raw:
            sentence += " More draws and a larger setting.people.size can narrow the gap."
        return sentence

    def glance(self) -> pd.DataFrame:
        """Return the table of how often each strategy is best, and of its net benefit's spread."""
        now = self._at_threshold
        rows = [
            (
                self.scenarios[x["strategy"]].title,
                f"{now['p_' + x['strategy']]:.1%}",
                *(
                    words.number(x[name], 2)
                    for name in ("nmb", "nmb_2.5%", "nmb_97.5%", "parameter_sd", "noise_sd")
                ),
            )
            for _, x in self.lookup.tables["noise"].iterrows()
        ]
        return pd.DataFrame(
            rows,
            columns=[
                "Strategy",
                "Best in",
                f"Net benefit a person ({self.lookup.nmb_unit})",
                "2.5% of draws",
                "97.5% of draws",
                "SD from the inputs",
                "SD from chance",
            ],
        )

    def sections(self, draws_tried: int | None, fitted: list[str]) -> list[Section]:
        """Return the sections on the draws, on acceptability and on the value of research.

        `draws_tried` is None unless a survey's interval could reject draws. `fitted` are the keys
        that were drawn with the calibration's own uncertainty.
        """
        lookup = self.lookup
        curves = self.lookup.tables["acceptability"]
        places = {name: place for place, name in enumerate(self.scenarios)}
        draws = economics.plane(lookup.tables["costs"], lookup.tables["effects"], "status_quo")
        clouds = [
            Series(
                self.scenarios[str(name)].title,
                x["inc_effect"],
                x["inc_cost"],
                style="cloud",
                colour=places[str(name)],
            )
            for name, x in draws.groupby("strategy", sort=False)
        ]
        plane = overview.plane(lookup, clouds)
        scale, money = words.in_units_of(lookup.wtp, lookup.money)
        wtp = curves["wtp"] / scale
        line = lookup.wtp / scale
        unit = f"Willingness to pay a QALY ({money})"
        chances = [
            Series(scenario.title, wtp, curves[f"p_{name}"] * 100, style="line")
            for name, scenario in self.scenarios.items()
        ]
        chances.append(
            Series(
                "Highest expected benefit (the frontier)",
                wtp[::2],
                curves["ceaf"][::2] * 100,
                style="points",
                colour=BLACK,
            )
        )
        estimates = {
            "evpi": "Usual estimate",
            "evpi_without_noise": "Lower bound",
            "evpi_of_noise_alone": "Noise alone, parameters fixed",
        }
        values = [
            Series(label, wtp, curves[name], style="dashed" if place > 1 else "line", colour=place)
            for place, (name, label) in enumerate(estimates.items(), 1)
        ]
        kept = (
            f"{draws_tried:,} draws got one burn-in each, and the "
            f"{len(lookup.tables['costs']):,} that ended inside the survey's interval were kept. "
            "That carries the doubt about the calibrated parameters."
            if draws_tried
            else (
                "No survey interval applies, so every draw was kept. The rates of transmission "
                "follow each draw's figures, or have assumed spreads where there are none."
            )
        )
        if fitted:
            kept = (
                "The fitted parameters are drawn together, with the uncertainty that calibration "
                f"found from its observations' intervals: {series_of(fitted)}. The survey's own "
                "prevalences and stages stay as they are, unless they have intervals."
            )
        method = (
            "Noise can only raise the usual estimate. The lower bound chooses each draw's "
            "strategy from its parameters, by a straight-line regression on the other draws: noise "
            "cannot raise it, and whatever the lines miss lowers it. The true EVPI lies between "
            "the two. With the parameters fixed the true "
            "EVPI is 0, so the third shows what noise alone produces."
        )
        evpi = Figure(
            "evpi",
            "The expected value of perfect information.",
            [Panel("", unit, f"EVPI a person ({lookup.money})", values, x_line=line)],
        )
        return [
            Section(
                _NOISE_TITLE,
                [
                    kept,
                    "All strategies share a draw and its random numbers. Noise is measured on "
                    "further replications with the parameters fixed.",
                ],
                Figure("plane", "A point for each draw, against the status quo.", [plane]),
                self.glance(),
            ),
            Section(
                _ACCEPTABILITY_TITLE,
                figure=Figure(
                    "acceptability",
                    "The dotted line is this setting's willingness to pay.",
                    [Panel("", unit, "Draws in which it is best (%)", chances, x_line=line)],
                ),
            ),
            Section(_EVPI_TITLE, [method], evpi) if curves["evpi"].any() else _NO_DOUBT,
        ]
