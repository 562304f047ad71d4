# Pakistan in 2016, from survey figures. US$1 is taken as 280 PKR, and GDP a person as 383,000 PKR.
# "WHO" is its Global hepatitis report 2024, as transcribed by the Burnet Institute.
# To fit it again: hcvjax setting=pakistan study=calibrate
defaults:
  - punjab
  - _self_

name: Pakistan
illustrative: true
currency: PKR
price_year: 2023  # that of GDP and of the antivirals' price
willingness_to_pay_per_qaly: 1162000  # [A] about three times GDP a person, as Das et al. have for India
real_population: 220000000  # 2016, interpolated between 2010 and 2020 in UN World Population Prospects 2024
start: survey

people:
  births_per_1000_per_year: {2016: 23.5, 2030: 22, 2048: 16}  # [derived] births less emigration, which is not modelled: follows the UN's 244 million people in 2022 and 331 million in 2048 (World Population Prospects 2024; the second as reported by The News)
  age_table:
    file: hcvjax:wpp2024_population.csv  # 2020, standing in for 2016 [A]; UN World Population Prospects 2024 (CC BY 3.0 IGO)
    location: Pakistan
  life_table:
    file: hcvjax:wpp2024_death_rates.csv  # 2020, standing in for 2016 [A]; UN World Population Prospects 2024 (CC BY 3.0 IGO)
    location: Pakistan

survey:
  year: 2016  # Lim 2018
  diagnosed_share: 0.2  # [A] for 2016: from WHO's 36% diagnosed and 20% treated by 2022
  from_age_years: [0, 20, 30]  # [A] for the three age groups of Lim 2020
  rna_prevalence: [0.0165, 0.0351, 0.0758]  # [derived] Lim 2018's 3.9% chronic, plus the acute, in the pattern of the survey of 2007-08 (Lim 2020)
  antibody_prevalence: [0.0223, 0.0474, 0.1024]  # [derived] Lim 2018's infected, and the 26% who cleared
  injecting_prevalence: 0.002  # [derived] Lim 2020: 0.7% of men and 0.01% of women aged 15 to 64
  injector_rna_prevalence: 0.622  # Lim 2020
  injector_antibody_prevalence: 0.84  # [derived] Lim 2020's 62.2% infected, and the 26% who cleared
  stage_shares:
    acute: 0.016  # [derived] half a year of new infections
    f0: 0.424  # [derived] an epidemic just old enough to give WHO's deaths for each person infected
    f1: 0.293  # [derived] an epidemic just old enough to give WHO's deaths for each person infected
    f2: 0.122  # [derived] an epidemic just old enough to give WHO's deaths for each person infected
    f3: 0.073  # [derived] an epidemic just old enough to give WHO's deaths for each person infected
    f4: 0.06  # [derived] an epidemic just old enough to give WHO's deaths for each person infected
    dc: 0.009  # [derived] an epidemic just old enough to give WHO's deaths for each person infected
    hcc: 0.003  # [derived] an epidemic just old enough to give WHO's deaths for each person infected

clinics:
  infection_probability: 0.001076  # calibrated to the targets below

injecting:
  start_probability_per_visit: 8.004e-6  # calibrated to the targets below
  sharing_probability: 0.06719  # calibrated to the targets below

costs:
  per_course: 16800  # US$60: generic antivirals under the 2023 pricing agreement (The Hepatitis Fund)
  per_safer_visit: 28  # [A] US$0.10
  per_needle_programme_year: 11500  # [A] 3% of GDP a person
  per_opioid_therapy_year: 57400  # [A] 15% of GDP a person
  on_entry:
    f0_f3: 13260  # [borrowed] the costs of Das et al., in step with GDP
    f4: 9860  # [borrowed] the costs of Das et al., in step with GDP
    dc: 8840  # [borrowed] the costs of Das et al., in step with GDP
    hcc: 1020340  # [borrowed] the costs of Das et al., in step with GDP
    lt: 8500000  # [borrowed] the costs of Das et al., in step with GDP
  per_year:
    f0_f3: 37400  # [borrowed] the costs of Das et al., in step with GDP
    f4: 73780  # [borrowed] the costs of Das et al., in step with GDP
    dc: 80240  # [borrowed] the costs of Das et al., in step with GDP
    hcc: 172040  # [borrowed] the costs of Das et al., in step with GDP
    lt: 81600  # [borrowed] the costs of Das et al., in step with GDP

screening:
  cost_per_antibody_test: 560  # [A] US$2
  cost_per_rna_test: 5600  # [A] US$20

care:
  tests_per_person_year: 0.087  # [derived] reaches WHO's 36% diagnosed, [A] in ten years of testing at random
  start_probability: 0.56  # [derived] WHO's 20% treated over its 36% diagnosed

calibration:
  years: 10  # [A]
  targets:
    idu_prevalence: 0.002  # [A] level
  observations:
    new_infections: {outcome: infections, year: 2016, value: 198000, interval: [110000, 700000]}  # PubMed 29345847; [A] the interval runs from WHO's figure to Lim 2018's
    injectors: {outcome: injector_rna_prevalence, year: 2022, value: 0.622, interval: [0.555, 0.688]}  # Lim 2020; [A] level
    infected: {outcome: chronic_infections, year: 2022, value: 8790812, interval: [7000000, 11000000]}  # WHO; [A] the interval
  parameters:
    clinic_infection:
      bounds: [0.0002, 0.006]  # [A]
  uncertainty:
    keys: [clinics.infection_probability, injecting.start_probability_per_visit, injecting.sharing_probability]  # of that fit
    log_sd: [0.384, 0.154, 0.183]  # of that fit
    correlation: [[1.0, -0.032, -0.101], [-0.032, 1.0, 0.49], [-0.101, 0.49, 1.0]]  # of that fit
