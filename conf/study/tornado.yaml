name: tornado
# Each range moves its keys together: to `values`, or to `factors` times their own values.
# Unsourced ranges are assumed. A value may be another key. A share stops at 1, a rate or a ratio
# at the top of its range, and the survey's stages are scaled to add to 1 again.
# A last part such as .0 or .-1 picks one item of a list. A range with `only_with` applies only
# where that key is not at its default.
ranges:
  cost_discount_rate: {keys: [economics.cost_discount_rate_per_year], values: [0, 0.05]}
  health_discount_rate: {keys: [economics.health_discount_rate_per_year], values: [0, 0.05]}
  willingness_to_pay: {keys: [setting.willingness_to_pay_per_qaly], factors: [0.5, 1.5]}
  antiviral_price: {keys: [setting.costs.per_course], factors: [0.25, 2]}
  yearly_cost_of_svr2: {keys: [setting.costs.per_year.svr2], values: [0, setting.costs.per_year.f4]}
  yearly_cost_of_f0_to_f3: {keys: [setting.costs.per_year.f0_f3], factors: [0.5, 1.5]}
  yearly_cost_of_dc: {keys: [setting.costs.per_year.dc], factors: [0.5, 1.5]}
  transplant_cost: {keys: [setting.costs.on_entry.lt], factors: [0.5, 1.5]}
  screening_cost:
    keys:
      - setting.screening.cost_per_round
      - setting.screening.cost_per_antibody_test
      - setting.screening.cost_per_rna_test
    factors: [0.5, 1.5]
  utility_of_f0_to_f3: {keys: [setting.utilities.by_stage.f0_f3], factors: [0.85, 1.3]}
  cure_probability:
    keys:
      - setting.cure.probability.f0_f3
      - setting.cure.probability.f4_genotype_3
      - setting.cure.probability.f4_other_genotypes
      - setting.cure.probability.dc
    values: [0.75, 0.97]
  first_round_coverage: {keys: [treatment.first_round_coverage, status_quo.first_round_coverage], values: [0.1, 0.6]}
  quitting_on_treatment: {keys: [setting.injecting.quit_on_treatment_probability], values: [0, 1]}
  fibrosis_progression:
    keys:
      - setting.disease.probability_per_year.f0_to_f1
      - setting.disease.probability_per_year.f1_to_f2
      - setting.disease.probability_per_year.f2_to_f3
      - setting.disease.probability_per_year.f3_to_f4
    factors: [0.75, 1.25]
  clearance_probability: {keys: [setting.disease.clearance_probability], factors: [0.85, 1.15]}
  clinic_infection: {keys: [setting.clinics.infection_probability], factors: [0.9, 1.1]}
  starting_to_inject: {keys: [setting.injecting.start_probability_per_visit], factors: [0.8, 1.2]}
  needle_sharing: {keys: [setting.injecting.sharing_probability], factors: [0.8, 1.2]}
  other_cause_mortality: {keys: [setting.people.life_table.hazard_per_year], factors: [0.75, 1.5]}
  maximum_age: {keys: [setting.people.max_age_years], values: [93, 113]}
  share_of_the_oldest: {keys: [setting.people.age_table.shares.-1], factors: [0.5, 2]}
  surveyed_prevalence: {keys: [setting.survey.antibody_prevalence, setting.survey.rna_prevalence], factors: [0.8, 1.2]}
  prevalence_in_injectors:
    keys: [setting.survey.injector_antibody_prevalence, setting.survey.injector_rna_prevalence]
    factors: [0.5, 1.5]
  share_in_late_stages:
    keys:
      - setting.survey.stage_shares.f3
      - setting.survey.stage_shares.f4
      - setting.survey.stage_shares.dc
      - setting.survey.stage_shares.hcc
    factors: [0.5, 2]
  survey_interval: {keys: [setting.burn_in.antibody_interval], factors: [0.85, 1.15]}
  diagnosed_share: {keys: [setting.survey.diagnosed_share], factors: [0.5, 1.5]}
  diagnosis_by_symptoms: {keys: [setting.disease.symptom_diagnosis_probability], factors: [0.5, 1.5]}
  test_sensitivity: {keys: [setting.screening.antibody_sensitivity], values: [0.959, 0.984]}  # Khuroo 2015
  share_in_care:
    keys:
      - setting.costs.in_care_share.f0_f3
      - setting.costs.in_care_share.f4
      - setting.costs.in_care_share.dc
      - setting.costs.in_care_share.hcc
    factors: [0.5, 1.5]
  needle_programme_risk_ratio: {keys: [setting.injecting.needle_programme_risk_ratio], values: [0.39, 1.61]}  # Platt, Cochrane review
  opioid_therapy_risk_ratio: {keys: [setting.injecting.opioid_therapy_risk_ratio], values: [0.40, 0.63]}  # Platt, Cochrane review
  injecting_deaths: {keys: [setting.injecting.extra_deaths_per_year], factors: [0.90, 1.10]}  # Mathers 2013: 2.35 (2.12 to 2.58) per 100 person-years
  deaths_on_opioid_therapy:  # Santo 2021: 0.47 (0.42 to 0.53)
    {keys: [setting.injecting.opioid_therapy_death_ratio], factors: [0.89, 1.13], only_with: setting.injecting.opioid_therapy_death_ratio}
  years_of_injecting:  # Bristol's models of the UK: 11 (8 to 15)
    {keys: [setting.injecting.duration_years], factors: [0.73, 1.36], only_with: setting.injecting.stops_at_random}
  pace_of_fibrosis:  # Thein 2008: outside clinics 7% (4 to 12) have cirrhosis after 20 years, a pace of 0.73 (0.60 to 0.89)
    {keys: [setting.disease.fibrosis_pace], factors: [0.83, 1.22], only_with: setting.disease.fibrosis_pace}
  cure_in_dc: {keys: [setting.disease.cured_dc_hazard_ratio], factors: [0.425, 2.4]}  # doi 10.1186/s12879-022-07076-0: 0.40 (0.17 to 0.96)
  cost_of_a_drive: {keys: [setting.screening.cost_per_drive_year], factors: [0.5, 1.5]}
  cost_of_safer_visits: {keys: [setting.costs.per_safer_visit], factors: [0.5, 1.5]}
  cost_of_harm_reduction:
    keys: [setting.costs.per_needle_programme_year, setting.costs.per_opioid_therapy_year]
    factors: [0.5, 1.5]
  cost_of_work_with_patients:
    keys: [setting.costs.per_course_delivery, setting.costs.per_extra_confirmation, setting.costs.per_extra_start, setting.costs.per_call_back]
    factors: [0.5, 1.5]
  # levers.NAME moves that lever in every strategy that sets it.
  routine_testing: {keys: [levers.tests_per_person_year], factors: [0.8, 1.2]}
  pace_of_drives: {keys: [levers.share_per_year], factors: [0.8, 1.2]}
  confirmation: {keys: [levers.confirmation_probability], factors: [0.8, 1.2]}
  starting_treatment: {keys: [levers.start_probability], factors: [0.8, 1.2]}
  returning: {keys: [levers.return_per_year], factors: [0.8, 1.2]}
  direct_treatment: {keys: [levers.direct_share_per_year, levers.direct_courses_per_year], factors: [0.8, 1.2]}
  safer_clinics: {keys: [levers.clinic_risk_reduction], factors: [0.8, 1.2]}
  harm_reduction: {keys: [levers.needle_programme_coverage, levers.opioid_therapy_coverage], factors: [0.8, 1.2]}
