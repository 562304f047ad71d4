# The other four together, with the diagnosed called back and failures treated again.
defaults:
  - none
  - _self_

name: combined
title: Screen, reach, call back and prevent, with one-stop care
drives:
  adults:
    share_per_year: 0.2  # [A] example
    from_age_years: 30  # [A] example
  injectors:
    share_per_year: 0.5  # [A] example
    injectors_only: true
    repeat: true
confirmation_probability: 0.937  # one-stop hospitals in Delhi: Markby et al., PMC9299915
start_probability: 0.856  # one-stop hospitals in Delhi: Markby et al., PMC9299915
return_per_year: 0.3  # [A] example
retreat: true  # [A] example
clinic_risk_reduction: 0.5  # [A] example
needle_programme_coverage: 0.6  # [A] example
opioid_therapy_coverage: 0.4  # [A] example
