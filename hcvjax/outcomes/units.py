"""Declare the unit of each outcome that is not a plain count."""

from hcvjax.outcomes.prices import CATEGORIES

SHARES = frozenset(
    {
        "effective_uptake",
        "antibody_prevalence",
        "start_antibody_prevalence",
        "rna_prevalence",
        "chronic_prevalence",
        "idu_prevalence",
        "injector_rna_prevalence",
        "diagnosed_share",
        "clinic_share",
        "needle_share",
        "incidence_per_person_year",
    }
)
NET_BENEFITS = frozenset({"nmb", "nmb_vs_annual"})  # These depend on the value of a QALY.
COSTS = frozenset(
    {
        "cost_change",
        *(
            f"{who}_{cost}{suffix}"
            for who in ("population", "patient")
            for cost in ("cost", *(f"cost_{name}" for name in CATEGORIES))
            for suffix in ("", "_discounted")
        ),
    }
)


def is_a_sum(name: str) -> bool:
    """Say whether an outcome or a column of the trajectories grows with the number of people."""
    is_a_rate = name in SHARES or name == "injector_incidence"
    return not (is_a_rate or name.startswith(("population_", "patient_")))
