"""These inputs of the new rules are shared by several trials."""

from hcvjax.studies.evidence.ranges import Range

DEATHS_OF_INJECTORS = Range(0.0212, 0.0258, "Mathers 2013: from all causes, a year", 0.0235)
DEATHS_OF_THE_PUBLIC = 0.0235 / 14.7  # Mathers 2013 found 14.7 times the public's deaths.
CURE = Range(0.85, 0.95, "Fraser 2018")
YEARS_OF_INJECTING = Range(8, 24, "[A] from the UK's 8 to 15, to the 11 to 24 of PMC8133359")
CURED_DC_HAZARD_RATIO = Range(0.17, 0.96, "doi 10.1186/s12879-022-07076-0; Burnet's 0.5", 0.5)
# These are keyed as in a setting, each with its name in the report.
HARM_REDUCTION = {
    "injecting.needle_programme_risk_ratio": (
        "Risk ratio in a needle programme",
        Range(0.39, 1.61, "Platt, Cochrane review", 0.79),
    ),
    "injecting.opioid_therapy_risk_ratio": (
        "Risk ratio on opioid therapy",
        Range(0.40, 0.63, "Platt, Cochrane review", 0.50),
    ),
    "injecting.opioid_therapy_death_ratio": (
        "Ratio of deaths on opioid therapy",
        Range(0.42, 0.53, "Santo 2021", 0.47),
    ),
}
