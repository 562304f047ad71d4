name: validate
burn_ins: 200  # every one counts, inside the survey's interval or not
cohort_size: 200000
