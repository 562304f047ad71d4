# The cohort of Aggarwal et al. 2017 (PMC5435174), for study=evidence: infected adults in India, with
# no transmission and no care. Nothing in it is fitted.
defaults:
  - punjab
  - _self_

name: India, Aggarwal 2017's cohort
real_population: 10000  # Aggarwal 2017

people:
  size: 10000  # Aggarwal 2017
  births_per_1000_per_year: 0  # a closed cohort
  age_table:
    file: null
    location: null
    from_age_years: [35, 36]  # [A] all are 35
    shares: [1, 0]  # [A] all are 35

survey:
  diagnosed_share: 1  # a cohort of patients
  from_age_years: [0]  # a cohort of patients
  antibody_prevalence: 1  # a cohort of patients
  rna_prevalence: 1  # a cohort of patients
  injecting_prevalence: 0  # a cohort of patients
  stage_shares:
    acute: 0  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even
    f0: 0.213  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even
    f1: 0.213  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even
    f2: 0.213  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even
    f3: 0.213  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even
    f4: 0.148  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even
    dc: 0  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even
    hcc: 0  # [A] the source's stages were not seen: cirrhosis as in Punjab's programme (Dhiman 2019), and the rest even

clinics:
  infection_probability: 0  # Aggarwal 2017 has no transmission

injecting:
  start_probability_per_visit: 0  # Aggarwal 2017 has no transmission

care:
  tests_per_person_year: 0  # Aggarwal 2017 compares treatment with none
  start_probability: 0  # Aggarwal 2017 compares treatment with none
  return_per_year: 0  # Aggarwal 2017 compares treatment with none

calibration:
  uncertainty: null
  targets:
    idu_prevalence: null
  observations:
    new_infections: null
    injectors: null
