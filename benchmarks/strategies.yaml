# The first three have check values from a separate implementation; see tests/model/test_care.py.
strategies:
  adults:
    drives:
      adults: {share_per_year: 0.2, from_age_years: 30}
    confirmation_probability: 0.9
    start_probability: 0.8
  courses:
    direct_courses_per_year: 25000
  prevention:
    clinic_risk_reduction: {2025: 0.1, 2029: 0.5}
    needle_programme_coverage: 0.6
    opioid_therapy_coverage: 0.4
  everyone:
    drives:
      everyone: {share_per_year: 0.25, repeat: true}
    confirmation_probability: 0.9
    start_probability: 0.8
  injectors:
    drives:
      outreach: {share_per_year: 0.5, injectors_only: true, repeat: true}
    start_probability: 0.8
  routine:
    tests_per_person_year: {2025: 0.02, 2030: 0.2}
  recall:
    return_per_year: 0.5
    retreat: true
  share:
    direct_share_per_year: 0.1
  priority:
    direct_courses_per_year: 15000
    direct_priority: [cirrhosis, injectors]
  combined:
    drives:
      adults: {share_per_year: 0.2, from_age_years: 30}
      outreach: {share_per_year: 0.5, injectors_only: true, repeat: true}
    confirmation_probability: 0.9
    start_probability: 0.8
    return_per_year: 0.3
    retreat: true
    clinic_risk_reduction: 0.5
    needle_programme_coverage: 0.6
    opioid_therapy_coverage: 0.4
