# Prevent half of the infections at clinics.
defaults:
  - none
  - _self_

name: safer_clinics
title: Safer clinics
clinic_risk_reduction: 0.5  # [A] example
