# Pakistan as Lim et al. 2020 (PMC7295205) model it, under the paper's rules. Its baseline is taken to
# be that of Lim 2018, whose fit it shares.
defaults:
  - lim2018
  - _self_

name: Pakistan, as in Lim 2020

screening:
  antibody_sensitivity: 1  # [A] the source's loss is in referral
