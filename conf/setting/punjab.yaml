# Punjab from its survey, with India's demography and no burn-in. US$1 is taken as 82.6 INR.
# "WHO" is its Global hepatitis report 2024, as transcribed by the Burnet Institute.
# To fit it again: hcvjax setting=punjab study=calibrate
defaults:
  - paper
  - _self_

name: Punjab, from its survey
illustrative: true
currency: INR
price_year: 2023  # [A] the year of the threshold
willingness_to_pay_per_qaly: 341901  # Das et al.: three times India's GDP a person, 2022-23
real_population: 27743338  # Census of India 2011
start: survey

people:
  births_per_1000_per_year: 15  # Das et al.
  age_table:
    file: hcvjax:wpp2024_population.csv  # India's, standing in for Punjab's [A]; UN World Population Prospects 2024 (CC BY 3.0 IGO)
    location: India
  life_table:
    file: hcvjax:wpp2024_death_rates.csv  # India's, standing in for Punjab's [A]; UN World Population Prospects 2024 (CC BY 3.0 IGO)
    location: India

survey:
  year: 2014  # Sood 2018
  diagnosed_share: 0.09  # [A] for Punjab in 2014: from WHO's 28% diagnosed and 21% treated in India by 2022
  from_age_years: [0, 19, 30, 40, 50, 60]  # Sood 2018; [A] children under 5 as those of 5 to 18
  antibody_prevalence: [0.007, 0.017, 0.043, 0.062, 0.058, 0.043]  # Sood 2018; [A] children under 5 as those of 5 to 18
  rna_prevalence: [0.004, 0.012, 0.031, 0.047, 0.045, 0.027]  # Sood 2018; [A] children under 5 as those of 5 to 18
  injecting_prevalence: 0.001  # Sood 2018, as quoted by Das et al.
  injector_antibody_prevalence: 0.537  # [A] as among men who inject in Delhi: PMC4520270
  injector_rna_prevalence: 0.397  # [A] 74% of Delhi's 53.7% with antibodies, as 26% clear
  stage_shares:
    acute: 0.013  # [derived] half a year of new infections
    f0: 0.352  # [derived] an epidemic just old enough to give WHO's deaths for each person infected in India
    f1: 0.289  # [derived] an epidemic just old enough to give WHO's deaths for each person infected in India
    f2: 0.138  # [derived] an epidemic just old enough to give WHO's deaths for each person infected in India
    f3: 0.094  # [derived] an epidemic just old enough to give WHO's deaths for each person infected in India
    f4: 0.094  # [derived] an epidemic just old enough to give WHO's deaths for each person infected in India
    dc: 0.015  # [derived] an epidemic just old enough to give WHO's deaths for each person infected in India
    hcc: 0.005  # [derived] an epidemic just old enough to give WHO's deaths for each person infected in India

clinics:
  infection_probability: 0.0007724  # calibrated to the targets below

injecting:
  start_probability_per_visit: 4.016e-6  # calibrated to the targets below
  sharing_probability: 0.03885  # calibrated to the targets below
  duration_years: 17.5  # [A] from one setting: PMC8133359
  quit_on_treatment_probability: 0  # [A]

disease:
  probability_per_year:
    dc_to_lt: 0.001  # [A] transplants are rare
    hcc_to_lt: 0.001  # [A] transplants are rare

cure:
  probability:
    f0_f3: 0.952  # Zhuang 2021: genotype 3, in practice
    f4_genotype_3: 0.894  # Zhuang 2021: genotype 3, in practice
    f4_other_genotypes: 0.894  # [A] as for genotype 3

utilities:
  by_stage:
    f0_f3: 0.93  # [A] most feel well; the paper's 0.63 is of patients in care
    f4: 0.85  # [A]

costs:
  per_course: 5000  # US$60: generic antivirals under the 2023 pricing agreement (The Hepatitis Fund)
  per_safer_visit: 8  # [A] US$0.10
  per_needle_programme_year: 6100  # [A] 3% of GDP a person
  per_opioid_therapy_year: 30600  # [A] 15% of GDP a person
  in_care_share:
    f0_f3: 0.2  # [A]
    f4: 0.5  # [A]

screening:
  cost_per_antibody_test: 165  # [A] US$2
  cost_per_rna_test: 1650  # [A] US$20

care:
  tests_per_person_year: 0.064  # [derived] reaches WHO's 28% diagnosed in India, [A] in ten years of testing at random
  confirmation_probability: 0.525  # [A] as in Delhi's clinics that refer: Markby et al., PMC9299915
  start_probability: 0.75  # [derived] WHO's 21% treated over its 28% diagnosed
  return_per_year: 0.02  # [A]

calibration:
  years: 10  # [A]
  targets:
    antibody_prevalence: null
    rna_prevalence: null
    idu_prevalence: 0.001  # [A] level
  observations:
    new_infections: {outcome: infections, year: 2014, value: 15200, interval: [7600, 30400]}  # [derived] WHO's 2.6 a year for each 100 infected in India; [A] within a factor of two
    injectors: {outcome: injector_rna_prevalence, year: 2022, value: 0.397, interval: [0.3, 0.5]}  # [A] level
  parameters:
    clinic_infection:
      bounds: [0.0001, 0.004]  # [A]
    injecting_start:
      bounds: [1.0e-6, 6.0e-5]  # [A]
    needle_sharing:
      bounds: [0.01, 0.504]  # [A]
  uncertainty:
    keys: [clinics.infection_probability, injecting.start_probability_per_visit, injecting.sharing_probability]  # of that fit
    log_sd: [0.368, 0.16, 0.229]  # of that fit
    correlation: [[1.0, -0.023, -0.073], [-0.023, 1.0, 0.374], [-0.073, 0.374, 1.0]]  # of that fit
