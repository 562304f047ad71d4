"""Egypt's campaign of 2018-19, and what it cost to find and cure one person."""

from hcvjax.outcomes.results import Results
from hcvjax.outcomes.trajectories import share
from hcvjax.schema.levers import CURRENT, Drive, Levers
from hcvjax.studies.evidence import settings
from hcvjax.studies.evidence.claims import Claim, Terms, column_of, total
from hcvjax.studies.evidence.trial import SourceKind, Trial, giving

_CAMPAIGN = "campaign"
_YEAR = 2018
_ADULT_YEARS = 18


def _cost_per_cure(results: Results) -> Terms:
    spent = results.change(results.programme_spending)[:, column_of(results, _CAMPAIGN)]
    return share(spent.sum(axis=-1), total("cures", _CAMPAIGN)(results))


EGYPT = Trial(
    "Egypt's campaign",
    SourceKind.NEW,
    settings.of_country(
        "Egypt",
        _YEAR,
        f"survey.from_age_years=[0,{_ADULT_YEARS}]",
        "survey.antibody_prevalence=[0,0.046]",
        "survey.rna_prevalence=[0,0.034]",  # The 74% whose infection does not clear.
        "intervals.figures.infected=null",
        "costs.per_course=45",
        "intervals.costs.per_course=null",
    ),
    giving(
        {
            CURRENT: Levers(),
            _CAMPAIGN: Levers(
                drives={"adults": Drive(share_per_year=0.8, from_age_years=_ADULT_YEARS)},
                confirmation_probability=0.937,  # These two are the presets' one-stop care.
                start_probability=0.856,
            ),
        }
    ),
    range(_YEAR, _YEAR + 1),
    [Claim("US$ to find and cure one person", _cost_per_cure, 130)],
    "Egypt screened 80% of its adults, of whom 4.6% had antibodies, and paid US$45 for a course. "
    "Every other price is the one that we assume for Egypt, in 2023 dollars and with the overhead, "
    "and those found get the presets' one-stop care.",
)
