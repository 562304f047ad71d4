name: budget
budget: null  # extra programme spending in all, in the setting's money; null tries several levels
search_replications: 8  # of each rough trial; the last few trials have the report's `replications`
max_trials: 40  # that refine the plans, after a first batch over the whole box
# What every plan has. Any strategy.* key is laid over it.
base:
  drives:
    adults: {share_per_year: 0, from_age_years: 30}
    injectors: {share_per_year: 0, injectors_only: true, repeat: true}
  retreat: true  # [A]
# What the search moves, by its key in a strategy. null drops one.
levers:
  screening_adults: {key: drives.adults.share_per_year, bounds: [0, 1]}  # [A]
  reaching_injectors: {key: drives.injectors.share_per_year, bounds: [0, 1]}  # [A]
  confirming: {key: confirmation_probability, bounds: [0, 0.937]}  # one-stop hospitals in Delhi: Markby et al., PMC9299915
  starting: {key: start_probability, bounds: [0, 0.856]}  # likewise
  calling_back: {key: return_per_year, bounds: [0, 1]}  # [A]
  safer_clinics: {key: clinic_risk_reduction, bounds: [0, 0.8]}  # [A]
  needle_programmes: {key: needle_programme_coverage, bounds: [0, 0.9]}  # [A]
  opioid_therapy: {key: opioid_therapy_coverage, bounds: [0, 0.6]}  # [A]
