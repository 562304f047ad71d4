# @package _global_
# Each source runs in a shipped setting of its own. The common tables are Lim 2018's.
defaults:
  - override /setting: lim2018

replications: 12
engine:
  batch_size: 1  # a draw has so few replications that wider batches would leave cores idle
study:
  name: evidence
  people: 100000  # simulated, for a country; a programme's injectors are 2% of this
  explain: true  # also run the experiments that look for the cause of each miss
  draws: 40  # from the ranges of the inputs that were not seen; 0 gives no ranges
