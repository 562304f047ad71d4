name: timing
uptakes: [0.1, 0.3, 0.5, 0.7, 0.9]  # Das et al.
treatments: [start, end, twice, thrice, twice_early, thrice_early]  # Das et al.
