"""Draw a run's uncertain inputs, for `uncertainty=inputs` and so for `study=psa`."""
