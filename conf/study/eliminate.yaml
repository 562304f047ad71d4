name: eliminate
goals: both  # infections (80% fewer), liver_deaths (65% fewer), or both
year: ${goal_year}
other_years: [-2, 3]  # also find the cost of finishing so much earlier or later
probability: null  # of meeting each goal, such as 0.9; null meets it on average
campaign_years: null  # null lets the search choose
reallocate: false  # true also lets it cut routine testing, and spend what that frees
search_replications: 24  # of each trial; they are none of the report's `replications`
max_trials: 144  # that refine the plans, after a first batch over the whole box
# What every plan has. Any strategy.* key is laid over it.
base:
  drives:
    adults: {share_per_year: 0, from_age_years: null, repeat: true}
    injectors: {share_per_year: 0, injectors_only: true, repeat: true}
  retreat: true  # [A]
# What the search moves in each phase, by its key in a strategy. null drops one.
levers:
  screening_adults: {key: drives.adults.share_per_year, bounds: [0, 1]}  # [A]
  reaching_injectors: {key: drives.injectors.share_per_year, bounds: [0, 1]}  # [A]
  calling_back: {key: return_per_year, bounds: [0, 1]}  # [A]
  safer_clinics: {key: clinic_risk_reduction, bounds: [0, 0.8]}  # [A]
  needle_programmes: {key: needle_programme_coverage, bounds: [0, 0.9]}  # [A]
  opioid_therapy: {key: opioid_therapy_coverage, bounds: [0, 0.6]}  # [A]
# What it also moves, unless the base, a strategy.* key or one of those levers states it.
unless_stated:
  youngest_age: {key: drives.adults.from_age_years, bounds: [18, 65]}  # [A]
  confirming_tests: {key: confirmation_probability, bounds: [0, 0.937]}  # one-stop hospitals in Delhi: Markby et al., PMC9299915
  starting_treatment: {key: start_probability, bounds: [0, 0.856]}  # one-stop hospitals in Delhi: Markby et al., PMC9299915
