"""This module finds the shipped schedule of treatment that a study's option names."""

from omegaconf import OmegaConf

from hcvjax._errors import KeyedError, suggest
from hcvjax._files import CONF
from hcvjax.inputs.hydra_configs import resolved
from hcvjax.schema.config import Config, Treatment, check_camps


def named_treatment(config: Config, name: str, key: str) -> Treatment:
    """Return the schedule in conf/treatment/ that the option `key` names, at the run's uptake."""
    names = sorted(path.stem for path in (CONF / "treatment").glob("*.yaml"))
    if name not in names:
        raise KeyedError(key, f"no treatment is named {name}; {suggest(name, names)}")
    shipped = OmegaConf.load(CONF / "treatment" / f"{name}.yaml")
    # A schedule may refer to the programme's length, so that key must stand beside it.
    context = OmegaConf.create({"programme_years": config.programme_years, "treatment": shipped})
    years = resolved(context, "treatment.camp_years")
    check_camps(f"{key} ({name})", tuple(years or ()), config.programme_years)
    return config.treatment.model_copy(
        update={"name": name, "camp_years": years if years is None else tuple(years)}
    )
