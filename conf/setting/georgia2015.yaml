# Georgia at its first survey, with no care, under the paper's rules. Its prices are Punjab's, and mean
# nothing here. For policy, use country=Georgia.
# To fit it again: hcvjax setting=georgia2015 study=calibrate
defaults:
  - punjab
  - _self_

name: Georgia, from its survey of 2015
real_population: 3700000  # [derived] holds the 150,000 who were infected

people:
  births_per_1000_per_year: 11.5  # 2023; UN World Population Prospects 2024 (CC BY 3.0 IGO)
  age_table:
    file: null
    location: null
    from_age_years: [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95]  # 2022; UN World Population Prospects 2022 (CC BY 3.0 IGO)
    shares: [254, 282, 261, 213, 210, 234, 281, 274, 247, 237, 227, 238, 239, 193, 149, 79, 77, 36, 11, 2]  # 2022; UN World Population Prospects 2022 (CC BY 3.0 IGO)
  life_table:
    file: null
    location: null
    from_age_years: [0, 1, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]  # projected for 2025-2030; UN World Population Prospects 2024 (CC BY 3.0 IGO)
    hazard_per_year: [0.005968, 0.0002137, 0.000159, 0.0002032, 0.0004588, 0.0007255, 0.0009045, 0.001145, 0.001772, 0.002874, 0.004358, 0.006772, 0.01026, 0.0146, 0.02156, 0.03303, 0.05951, 0.0939, 0.1429, 0.2122, 0.3054, 0.4299]  # projected for 2025-2030; UN World Population Prospects 2024 (CC BY 3.0 IGO)

survey:
  year: 2015  # Georgia's first national survey
  diagnosed_share: 0  # [A]
  from_age_years: [0, 18]  # that survey, of adults; [A] no child is infected, and adults of all ages alike
  antibody_prevalence: [0, 0.077]  # that survey, of adults; [A] no child is infected, and adults of all ages alike
  rna_prevalence: [0, 0.054]  # that survey, of adults; [A] no child is infected, and adults of all ages alike
  injecting_prevalence: 0  # [A] no figure was seen, so clinics stand for every route

clinics:
  infection_probability: 0.001447  # calibrated to the targets below

injecting:
  start_probability_per_visit: 0  # [A] clinics stand for every route

care:
  tests_per_person_year: 0  # the programme is the study's strategy
  start_probability: 0  # the programme is the study's strategy
  return_per_year: 0  # the programme is the study's strategy

calibration:
  targets:
    idu_prevalence: null
  observations:
    new_infections: null
    injectors: null
    level: {outcome: rna_prevalence, from_age_years: 18, year: 2021, value: 0.054, interval: [0.046, 0.064]}  # [A] the first survey's, level without treatment
  parameters:
    injecting_start: null
    needle_sharing: null
  uncertainty:
    keys: [clinics.infection_probability]  # of that fit
    log_sd: [0.412]  # of that fit
    correlation: [[1.0]]  # of that fit
