"""Fit parameters to targets, and confirm the fit on fresh burn-ins."""

from hcvjax.schema.study import Traits

TRAITS = Traits(takes_strategies=True, compares_presets=True, fits_transmission=True)
