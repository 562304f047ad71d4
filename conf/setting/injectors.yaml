# People who inject, and the young who may start, for study=evidence. Nobody else is infected, and its
# prices are Punjab's and mean nothing here. As it stands it is level at 40%, with no care. The study
# lays the countries' rules over it, and fits the survey and the rates again for each place and draw.
defaults:
  - punjab
  - _self_

name: People who inject
real_population: 1000000  # [A] results are shares of those who inject

people:
  births_per_1000_per_year: 0  # nobody born in a run of 16 years reaches an age to start
  age_table:
    file: null
    location: null
    from_age_years: [0, 16, 33]  # [A] those who can start injecting, now or within 16 years
    shares: [16.21, 16.78, 0]  # [derived] as many reach each age in every year
  life_table:
    file: null
    location: null
    from_age_years: [0]  # [A] one hazard at every age
    hazard_per_year: [0.0016]  # [derived] Mathers 2013: injectors' 2.35 per 100 years is 14.7 times the public's

survey:
  year: 2015  # [A]
  diagnosed_share: 0  # [A] treatment is given directly
  from_age_years: [0]  # [A]
  injecting_prevalence: 0.02  # [A] enough to count, and so few that hardly anyone starts twice
  injector_rna_prevalence: 0.4  # [A]
  injector_antibody_prevalence: 0.469  # [derived] level
  rna_prevalence: 0.008  # [derived] only those who inject are infected
  antibody_prevalence: 0.00938  # [derived] only those who inject are infected
  stage_shares:
    acute: 0.074  # [derived] level
    f0: 0.543  # [derived] level
    f1: 0.255  # [derived] level
    f2: 0.076  # [derived] level
    f3: 0.033  # [derived] level
    f4: 0.016  # [derived] level
    dc: 0.002  # [derived] level
    hcc: 0.001  # [derived] level

clinics:
  infection_probability: 0  # [A] only needles infect

injecting:
  start_probability_per_visit: 9.015e-5  # [derived] level
  sharing_probability: 0.04535  # [derived] level
  unemployed_share_of_injectors: 0.166  # [A] all are as likely to start
  duration_years: 11  # Bristol's models of the UK
  stops_at_random: true  # as in published models of injecting
  extra_deaths_per_year: 0.0219  # [derived] Mathers 2013: 2.35 per 100 years, less the public's
  opioid_therapy_death_ratio: 0.47  # Santo 2021
  quit_on_treatment_probability: 0  # [A] the treated go on injecting, and can be infected again

disease:
  fibrosis_pace: 0.726  # [derived] gives Thein 2008's 7% with cirrhosis after 20 years, outside clinics
  cured_dc_hazard_ratio: 0.5  # the Burnet Institute's model

care:
  tests_per_person_year: 0  # a programme is the study's strategy
  start_probability: 0  # a programme is the study's strategy
  return_per_year: 0  # a programme is the study's strategy

calibration:
  uncertainty: null
  targets:
    idu_prevalence: null
  observations:
    new_infections: null
    injectors: null
