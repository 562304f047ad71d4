"""Read what a survey would find after each of many burn-ins, kept or not."""

import numpy as np

from hcvjax.engine.runner import Engine
from hcvjax.outcomes.trajectories import share
from hcvjax.setup.experiment import Experiment


def survey(engine: Engine, experiment: Experiment) -> dict[str, np.ndarray]:
    """Return each burn-in's prevalences and rates, under the names of calibration's targets."""
    counts = engine.read(experiment)
    alive = counts["alive"]
    clinics = counts["clinic_infections"]
    needles = counts["needle_infections"]
    return {
        "antibody_prevalence": share(counts["antibody"], alive),
        "rna_prevalence": share(counts["viraemic"], alive),
        "idu_prevalence": share(counts["injectors"], alive),
        "clinic_share": share(clinics, clinics + needles),
        "needle_share": share(needles, clinics + needles),
        "incidence_per_person_year": share(counts["last_year_infections"], alive),
    }
