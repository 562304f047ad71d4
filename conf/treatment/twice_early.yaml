name: twice_early
uptake: 0.5  # the share of infections assigned to treatment
camp_years: [0, 5]  # Das et al.
first_round_coverage: 0.3  # [A] the paper's own example figure; annual treatment only
