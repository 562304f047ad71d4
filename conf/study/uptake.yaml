name: uptake
uptakes: [0.1, 0.3, 0.5, 0.7, 0.9, 0.95]  # Das et al.
threshold_per_person: 0  # the incremental NMB that the critical uptake must still reach
