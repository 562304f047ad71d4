# @package _global_
replications: 40  # draws of each country's inputs, on a CPU: the fewest that give a 95% range
uncertainty: inputs
study:
  name: world
  # Each of these three takes one value or a list, and narrows the choice; null takes all.
  countries: null  # names or ISO codes
  region: null  # WHO's: AFR, AMR, EMR, EUR, SEAR or WPR
  income_group: null  # low, lower_middle, upper_middle or high
  focus: null  # the strategy that is mapped and ranked; null is that with the highest net benefit
