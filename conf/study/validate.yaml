name: validate
burn_ins: 200  # every one counts, inside the survey's interval or not
cohort_replications: 10  # of up to 20,000 patients each
