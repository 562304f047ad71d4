# The comment beside a value is its source; reports quote it.
# [A] marks what the paper leaves out and we assume, [C] where it contradicts itself.
defaults:
  - _self_
  - setting: paper
  - treatment: annual
  - strategy: none
  - economics: default
  - engine: default
  - study: scenario
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

country: null  # a name or an ISO code, in place of `setting`
setting_file: null
strategy_file: null
replications: 30  # Das et al.
uncertainty: chance  # or inputs, which draws them anew in each replication; a country has that
seed: 0
transmission: true
programme_years: 10  # Das et al.
start_year: null  # of the programme; null is the survey's year, and a country has 2027
horizon_year: null  # the last year simulated; null stops with the programme
goal_year: 2030  # WHO's

status_quo:
  uptake: 0.1  # Das et al.: annual treatment at 10%
  first_round_coverage: 0.3  # [A] the paper's own example figure

hydra:
  run:
    dir: runs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: runs/${now:%Y-%m-%d_%H-%M-%S-%f}
    subdir: .  # hcvjax makes each job's folder itself
  sweeper:
    params: {}  # Hydra cannot add to its default of null
  output_subdir: null
  job:
    name: hcvjax
    chdir: false
