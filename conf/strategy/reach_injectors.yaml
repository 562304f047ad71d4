# Test people who inject every second year, and offer them harm reduction. Everyone gets one-stop care.
defaults:
  - none
  - _self_

name: reach_injectors
title: Reach people who inject drugs, with one-stop care for all
drives:
  injectors:
    share_per_year: 0.5  # [A] example
    injectors_only: true
    repeat: true
confirmation_probability: 0.937  # one-stop hospitals in Delhi: Markby et al., PMC9299915
start_probability: 0.856  # one-stop hospitals in Delhi: Markby et al., PMC9299915
needle_programme_coverage: 0.6  # [A] example
opioid_therapy_coverage: 0.4  # [A] example
