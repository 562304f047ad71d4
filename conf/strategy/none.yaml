# No strategy: a run compares the paper's rounds. Giving any key makes one.
# A key that is null keeps its value in setting.care.
name: null
title: null
tests_per_person_year: null
drives: null
confirmation_probability: null
start_probability: null
return_per_year: null
retreat: null
direct_share_per_year: null
direct_courses_per_year: null
direct_priority: null
direct_cirrhosis_share: null
direct_injector_share: null
clinic_risk_reduction: null
needle_programme_coverage: null
opioid_therapy_coverage: null
