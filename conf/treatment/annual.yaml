name: annual
uptake: 0.5  # the share of infections assigned to treatment
camp_years: null  # Das et al.: a round every year, with coverage rising to 1
first_round_coverage: 0.3  # [A] the paper's own example figure; annual treatment only
