name: none
uptake: 0.0
camp_years: []
first_round_coverage: 0.3  # [A] the paper's own example figure; annual treatment only
