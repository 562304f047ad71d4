format_version: 1
strategies:
  "Plan for 2030":
    drives:
      adults:
        share_per_year: 0.0
        from_age_years: 18.0
        repeat: true
      injectors:
        share_per_year: 0.0
        injectors_only: true
        repeat: true
    confirmation_probability: 0.937
    start_probability: 0.856
    return_per_year: 0.0
    retreat: true
    clinic_risk_reduction: 0.95
    needle_programme_coverage: 0.0
    opioid_therapy_coverage: 0.6
  "Plan for 2031":
    drives:
      adults:
        share_per_year: 0.0
        from_age_years: 18.0
        repeat: true
      injectors:
        share_per_year: 0.0
        injectors_only: true
        repeat: true
    confirmation_probability: 0.937
    start_probability: 0.856
    return_per_year: 0.0
    retreat: true
    clinic_risk_reduction: 0.95
    needle_programme_coverage: 0.0
    opioid_therapy_coverage: 0.6
