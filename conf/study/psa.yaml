# @package _global_
replications: 1000  # kept draws
uncertainty: inputs
study:
  name: psa
  treatments: [annual, end, twice_early, thrice_early]  # names, or lists of camp years; at treatment.uptake
  noise_replications: 100  # with parameters fixed, to measure Monte Carlo noise
  # Any run with uncertainty=inputs uses these, for the keys that have no setting.intervals.
  # Each distribution has the setting's value as its mean. For a beta, relative_sd applies to
  # min(p, 1 - p). A source's interval or range is read as 95%; keys that share a spread get the
  # geometric mean of theirs. HEP-SIM is Chhatwal's table in BMJ Open.
  distributions:
    clinic_infection: {family: beta, keys: [clinics.infection_probability], relative_sd: 0.10, unless_fitted: true}  # [A] narrowed by rejection
    injecting_start: {family: beta, keys: [injecting.start_probability_per_visit], relative_sd: 0.15, unless_fitted: true}  # [A] narrowed by rejection
    needle_sharing: {family: beta, keys: [injecting.sharing_probability], relative_sd: 0.15, unless_fitted: true}  # [A] narrowed by rejection
    clearance: {family: beta, keys: [disease.clearance_probability], relative_sd: 0.069}  # Micallef 2006: 0.22 to 0.29
    fibrosis:  # Thein 2008: 0.104 to 0.130 for the first, and so on
      family: beta
      keys:
        - disease.probability_per_year.f0_to_f1
        - disease.probability_per_year.f1_to_f2
        - disease.probability_per_year.f2_to_f3
        - disease.probability_per_year.f3_to_f4
      relative_sd: 0.056
    leaving_f4:  # HEP-SIM: 0.010 to 0.079 to DC
      family: dirichlet
      keys: [disease.probability_per_year.f4_to_dc, disease.probability_per_year.f4_to_hcc]
      sample_size: 120
    leaving_dc:  # HEP-SIM: 0.030 to 0.083 to HCC, and 0.065 to 0.190 to death
      family: dirichlet
      keys:
        - disease.probability_per_year.dc_to_hcc
        - disease.probability_per_year.dc_to_lt
        - disease.probability_per_year.dc_to_death_first_year
      in_place_of_last: disease.probability_per_year.dc_to_death_later
      sample_size: 170
    leaving_hcc:  # HEP-SIM: 0.330 to 0.860 to death
      family: dirichlet
      keys: [disease.probability_per_year.hcc_to_lt, disease.probability_per_year.hcc_to_death]
      sample_size: 12
    leaving_svr2:  # HEP-SIM: 0.002 to 0.036 to DC, and 0.002 to 0.013 to HCC
      family: dirichlet
      keys: [disease.probability_per_year.svr2_to_dc, disease.probability_per_year.svr2_to_hcc]
      sample_size: 260
    leaving_lt:  # HEP-SIM: 0.060 to 0.420 in the first year, and 0.024 to 0.110 later
      family: beta
      keys:
        - disease.probability_per_year.lt_to_death_first_year
        - disease.probability_per_year.lt_to_death_later
      relative_sd: 0.63
    cure:  # Zhuang 2021: 93.5% to 96.8%, and with cirrhosis 86.1% to 92.3%
      family: beta
      keys:
        - cure.probability.f0_f3
        - cure.probability.f4_genotype_3
        - cure.probability.f4_other_genotypes
        - cure.probability.dc
      relative_sd: 0.16
    utilities:  # [A]
      family: beta
      keys:
        - utilities.by_stage.f0_f3
        - utilities.by_stage.f4
        - utilities.by_stage.dc
        - utilities.by_stage.hcc
        - utilities.by_stage.lt
        - utilities.by_stage.svr2
      relative_sd: 0.10
    antivirals: {family: gamma, keys: [costs.per_course], relative_sd: 0.25}  # [A]
    care:  # [A]
      family: gamma
      keys:
        - costs.on_entry.f0_f3
        - costs.on_entry.f4
        - costs.on_entry.dc
        - costs.on_entry.hcc
        - costs.on_entry.lt
        - costs.per_year.f0_f3
        - costs.per_year.f4
        - costs.per_year.dc
        - costs.per_year.hcc
        - costs.per_year.lt
        - costs.per_year.svr2
      relative_sd: 0.20
    screening:  # [A] a mean of 0 stays 0
      family: gamma
      keys: [screening.cost_per_round, screening.cost_per_antibody_test, screening.cost_per_rna_test]
      relative_sd: 0.25
    # The rest are drawn only where the run uses them.
    diagnosed_share: {family: beta, keys: [survey.diagnosed_share], relative_sd: 0.20}  # [A]
    diagnosis_by_symptoms: {family: beta, keys: [disease.symptom_diagnosis_probability], relative_sd: 0.30}  # [A]
    test_sensitivity: {family: beta, keys: [screening.antibody_sensitivity], relative_sd: 0.25}  # Khuroo 2015: 95.9% to 98.4%
    in_care:  # [A] a share of 1 stays 1
      family: beta
      keys:
        - costs.in_care_share.f0_f3
        - costs.in_care_share.f4
        - costs.in_care_share.dc
        - costs.in_care_share.hcc
      relative_sd: 0.20
    needle_programme_effect: {family: gamma, keys: [injecting.needle_programme_risk_ratio], relative_sd: 0.36}  # Platt, Cochrane review: 0.39 to 1.61
    opioid_therapy_effect: {family: gamma, keys: [injecting.opioid_therapy_risk_ratio], relative_sd: 0.12}  # Platt, Cochrane review: 0.40 to 0.63
    drives_and_prevention:  # [A]
      family: gamma
      keys:
        - screening.cost_per_drive_year
        - costs.per_safer_visit
        - costs.per_needle_programme_year
        - costs.per_opioid_therapy_year
      relative_sd: 0.25
    work_with_patients:  # [A]
      family: gamma
      keys: [costs.per_course_delivery, costs.per_extra_confirmation, costs.per_extra_start, costs.per_call_back]
      relative_sd: 0.25
    injecting_deaths:  # Mathers 2013: 2.12 to 2.58 deaths per 100 person-years
      {family: gamma, keys: [injecting.extra_deaths_per_year], relative_sd: 0.05, unless_fitted: true, only_with: setting.injecting.extra_deaths_per_year}
    deaths_on_opioid_therapy:  # Santo 2021: 0.42 to 0.53
      {family: gamma, keys: [injecting.opioid_therapy_death_ratio], relative_sd: 0.06, unless_fitted: true, only_with: setting.injecting.opioid_therapy_death_ratio}
    pace_of_fibrosis:  # Thein 2008: outside clinics 4% to 12% have cirrhosis after 20 years, which is a pace of 0.60 to 0.89
      {family: gamma, keys: [disease.fibrosis_pace], relative_sd: 0.10, unless_fitted: true, only_with: setting.disease.fibrosis_pace}
    cure_in_dc:  # doi 10.1186/s12879-022-07076-0: 0.17 to 0.96 for liver death
      {family: gamma, keys: [disease.cured_dc_hazard_ratio], relative_sd: 0.44, unless_fitted: true, only_with: setting.disease.cured_dc_hazard_ratio}
    # One factor for a lever in all the strategies that set it: how well a plan is carried out.
    confirmation: {family: gamma, keys: [levers.confirmation_probability], relative_sd: 0.20}  # [A]
    starting_treatment: {family: gamma, keys: [levers.start_probability], relative_sd: 0.20}  # [A]
    returning: {family: gamma, keys: [levers.return_per_year], relative_sd: 0.20}  # [A]
    safer_clinics: {family: gamma, keys: [levers.clinic_risk_reduction], relative_sd: 0.20}  # [A]
