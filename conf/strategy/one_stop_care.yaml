# Confirm and treat more of those whom today's testing finds, by doing both in one place.
defaults:
  - none
  - _self_

name: one_stop_care
title: One-stop care for all
confirmation_probability: 0.937  # one-stop hospitals in Delhi: Markby et al., PMC9299915
start_probability: 0.856  # one-stop hospitals in Delhi: Markby et al., PMC9299915
