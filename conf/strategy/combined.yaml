# The other four together, with the diagnosed called back and failures treated again.
defaults:
  - none
  - _self_

name: combined
title: Screen, reach, call back and prevent, with one-stop care
drives:
  adults:
    share_per_year: 0.2  # [A] example
    from_age_years: 30  # likewise
  injectors:
    share_per_year: 0.5  # likewise
    injectors_only: true
    repeat: true
confirmation_probability: 0.937  # one-stop hospitals in Delhi: Markby et al., PMC9299915
start_probability: 0.856  # likewise
return_per_year: 0.3  # [A] example
retreat: true  # likewise
clinic_risk_reduction: 0.5  # likewise
needle_programme_coverage: 0.6  # likewise
opioid_therapy_coverage: 0.4  # likewise
