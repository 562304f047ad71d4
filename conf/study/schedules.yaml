name: schedules
max_camps: 3
budget: null  # most spent on antivirals, screening and prevention, undiscounted, for the real population
finalists: 4  # for each number of camps and each aim, tried again on fresh replications
confirmation_replications: 100
