# Test everyone from age 30 once, over five years. Everyone gets one-stop care.
defaults:
  - none
  - _self_

name: screen_adults
title: Screen adults, with one-stop care for all
drives:
  adults:
    share_per_year: 0.2  # [A] example
    from_age_years: 30  # [A] example
confirmation_probability: 0.937  # one-stop hospitals in Delhi: Markby et al., PMC9299915
start_probability: 0.856  # one-stop hospitals in Delhi: Markby et al., PMC9299915
