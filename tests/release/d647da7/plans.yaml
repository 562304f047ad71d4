format_version: 1
strategies:
  paths:
    tests_per_person_year:
      2019: 0.05
      2024: 0.4
    start_probability:
      2018: 0.6
      2022: 0.95
    direct_share_per_year:
      2022: 0
      2026: 0.1
    clinic_risk_reduction:
      2018: 0.1
      2025: 0.7
  drives:
    drives:
      middle_aged:
        share_per_year: 0.5
        from_age_years: 30
        to_age_years: 50
      injectors:
        share_per_year:
          2018: 0.2
          2022: 1
        injectors_only: true
        repeat: true
    confirmation_probability: 0.9
    return_per_year: 0.2
  courses:
    direct_courses_per_year: 200000
    direct_priority: ["cirrhosis", "injectors"]
    retreat: true
