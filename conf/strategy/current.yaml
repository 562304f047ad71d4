# The setting's own care, alone.
defaults:
  - none
  - _self_

name: current
