"""Record what Aggarwal et al. (2017) found that treatment gains for patients."""

from hcvjax.schema.levers import CURRENT, Levers
from hcvjax.studies.evidence import settings
from hcvjax.studies.evidence.claims import Claim, gained
from hcvjax.studies.evidence.trial import SourceKind, Trial, giving

_TREATED = "treat everyone"
AGGARWAL = Trial(
    "Aggarwal 2017",
    SourceKind.MODEL,
    settings.of_part("aggarwal2017", 2017),
    giving({CURRENT: Levers(), _TREATED: Levers(direct_share_per_year=1)}),
    range(2017, 2018),
    [
        Claim("Years gained a person", gained("population_life_years", _TREATED), 8.02),
        Claim("Discounted QALYs gained", gained("population_qalys_discounted", _TREATED), 3.89),
        Claim("Cases of DC prevented", gained("decompensations", _TREATED, -1), 3625, 3400, 3850),
        Claim("Liver cancers prevented", gained("liver_cancers", _TREATED, -1), 2150, 1800, 2500),
        Claim("Liver deaths prevented", gained("liver_deaths", _TREATED, -1), 4275, 4000, 4550),
    ],
    "This model (PMC5435174) follows 10,000 patients in India, with no transmission.",
    is_drawn=False,
)
