# @package _global_
# Each source runs in a setting of its own, with the countries' rules. The common tables are Lim 2018's.
defaults:
  - override /setting: lim2018

replications: 12  # where the inputs are held still
study:
  name: evidence
  people: 100000  # 2% of these inject in a programme's run; a country's run has a tenth as many infected
  explain: true  # name the input that moves each prediction most
  draws: 100  # for an observation, and at most 40 for another model; 0 holds the inputs still
