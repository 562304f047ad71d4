format_version: 1
horizon_year: 2050  # [A] most of what prevention gains comes after a programme's end
name: "Nigeria"
illustrative: true
currency: "USD"
price_year: 2023  # that of GDP and of the antivirals' price
willingness_to_pay_per_qaly: 270.6  # Pichon-Riviere 2023: 0.17 times GDP a person in 2023 (World Bank)
real_population: 223150600  # [derived] 2022, from UN World Population Prospects 2024 (CC BY 3.0 IGO)
health_spending_per_person: 83.8  # in 2021 (WHO and the World Bank)
start: "survey"
people:
  size: 340000  # [derived] chosen from the survey
  births_per_1000_per_year:  # UN World Population Prospects 2024 (CC BY 3.0 IGO): medium variant
    2022: 33.19
    2023: 32.95
    2025: 32.17
    2030: 30.28
    2035: 28.37
    2040: 26.31
    2045: 24.22
    2050: 22.5
    2055: 21.08
    2060: 19.91
  max_age_years: 103  # [borrowed] [A]
  age_table:
    from_age_years: [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): the start of 2022
    shares: [33570000.0, 31270000.0, 28180000.0, 24260000.0, 20110000.0, 16580000.0, 14000000.0, 12170000.0, 10400000.0, 8336000.0, 6496000.0, 5093000.0, 3936000.0, 2872000.0, 1918000.0, 1136000.0, 523400.0, 167500.0, 32460.0, 3336.0, 178.0]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): the start of 2022
  life_table:
    from_age_years: [0, 1, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): projected for 2025-2030
    hazard_per_year: [0.06937, 0.009131, 0.006552, 0.003539, 0.004329, 0.005683, 0.00628, 0.006957, 0.00788, 0.009224, 0.01071, 0.01395, 0.01857, 0.02724, 0.04135, 0.06475, 0.1002, 0.1557, 0.2334, 0.3487, 0.4708, 0.6096]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): projected for 2025-2030
burn_in:
  years: 50  # [borrowed] Das et al.
  injectors_per_100000: 37.5  # [borrowed] Das et al.: 15 in 40,000
  infections_per_100000: 12.5  # [borrowed] Das et al.: 5 in 40,000, in F0; [A] none of them injects
  antibody_interval: [0.03, 0.042]  # [borrowed] [A] keep burn-ins inside the survey's interval (Sood 2018); null keeps all
  max_attempts: 200  # [borrowed] burn-ins that one replication may try
survey:
  year: 2022  # that of WHO's figures
  diagnosed_share: 0.0404  # [derived] from 5% diagnosed and 1% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
  from_age_years: [0, 19, 30, 40, 50, 60]  # [A] as in Punjab: Sood 2018
  antibody_prevalence: [0.002095, 0.006285, 0.01624, 0.02462, 0.02357, 0.01414]  # [derived] fitted to 1,349,056 infected; by age, [A] as in Punjab: Sood 2018
  rna_prevalence: [0.001551, 0.004651, 0.01202, 0.01822, 0.01744, 0.01047]  # [derived] fitted to 1,349,056 infected; by age, [A] as in Punjab: Sood 2018
  injecting_prevalence: 0.000304  # [derived] fitted to 67,840 who inject
  injector_antibody_prevalence: 0.05634  # [derived] fitted to 67,840 who inject
  injector_rna_prevalence: 0.043  # inputs of the Burnet Institute's global model
  stage_shares_by_age: [{"acute": 0.01023, "f0": 0.7073, "f1": 0.2232, "f2": 0.04513, "f3": 0.01139, "f4": 0.002538, "dc": 0.0001554, "hcc": 5.435e-05}, {"acute": 0.01023, "f0": 0.4009, "f1": 0.3488, "f2": 0.1409, "f3": 0.06662, "f4": 0.02881, "dc": 0.002832, "hcc": 0.0009648}, {"acute": 0.01023, "f0": 0.3009, "f1": 0.3286, "f2": 0.17, "f3": 0.1087, "f4": 0.06982, "dc": 0.008815, "hcc": 0.00295}, {"acute": 0.01023, "f0": 0.246, "f1": 0.2995, "f2": 0.1763, "f3": 0.1341, "f4": 0.112, "dc": 0.01637, "hcc": 0.005415}, {"acute": 0.01023, "f0": 0.2116, "f1": 0.2734, "f2": 0.1737, "f3": 0.1482, "f4": 0.1506, "dc": 0.02427, "hcc": 0.007963}, {"acute": 0.01023, "f0": 0.1844, "f1": 0.2475, "f2": 0.1661, "f3": 0.1554, "f4": 0.1916, "dc": 0.0337, "hcc": 0.01098}]  # [derived] fitted to 5,652 deaths a year
figures:
  infected: 1349056.0  # WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute
  new_infections: 27596.0  # WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute
  deaths: 5652.0  # WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute
  injectors: 67840.0  # [derived] the geometric mean of 103,426 (the Burnet Institute) and 44,500 (UNAIDS)
  treated_before: 9311.0  # WHO's Global Health Observatory, at second hand
  injector_incidence_ratio: 1.0  # [borrowed] [A] their prevalence would stay level if none were cured
  earlier_infections_ratio: 1.0  # [borrowed] [A] infection was as likely at any earlier age
  share_from_injecting: 0.135  # that of Africa: WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute
clinics:
  injections_per_person_year: 2.9  # [borrowed] Das et al.
  transfusions_per_person_year: 0.023  # [borrowed] Das et al.
  surgeries_per_person_year: 0.009  # [borrowed] Das et al.
  dental_visits_per_person_year: 0.982  # [borrowed] Das et al.
  people_per_professional: 1800.0  # [borrowed] Das et al.
  unsafe_probability: 0.5  # [borrowed] Das et al.
  infection_probability: 0.000561  # [derived] fitted to 27,596 new infections a year
injecting:
  min_start_age_years: 16  # [borrowed] Das et al.
  max_start_age_years: 32  # [borrowed] Das et al.
  non_injector_visit_probability_per_day: 0.142  # [borrowed] Das et al.
  start_probability_per_visit: 2.213e-06  # [derived] fitted to 67,840 who inject
  unemployed_share: 0.166  # [borrowed] Das et al.
  unemployed_share_of_injectors: 0.26  # [borrowed] Das et al.; [C] starts are 0.26 / 0.166 times as frequent, as in its table
  duration_years: 17.5  # [A] from one setting: PMC8133359
  stops_at_random: true  # [A] as in published models of injecting
  extra_deaths_per_year: 0.0219  # Mathers 2013: 2.35 deaths per 100 years, 14.7 times the public's
  visit_probability_per_day: 0.486  # [borrowed] Das et al.
  group_size: 3  # [borrowed] Das et al.; [A] groups form anew each day
  sharing_probability: 0.0221  # [derived] fitted to 67,840 who inject
  infection_probability: 0.02  # [borrowed] Das et al.
  quit_on_treatment_probability: 0.0  # [A]
  needle_programme_risk_ratio: 0.79  # [borrowed] Platt, Cochrane review: with high coverage
  opioid_therapy_risk_ratio: 0.5  # [borrowed] Platt, Cochrane review
  opioid_therapy_death_ratio: 0.47  # Santo 2021
disease:
  acute_days: 180  # [borrowed] Das et al.
  clearance_probability: 0.26  # [borrowed] Das et al.
  symptom_diagnosis_probability: 0.5  # [borrowed] [A] on entering DC or HCC, where there is a survey.diagnosed_share
  probability_per_year:
    f0_to_f1: 0.117  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    f1_to_f2: 0.085  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    f2_to_f3: 0.12  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    f3_to_f4: 0.116  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    f4_to_dc: 0.039  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    f4_to_hcc: 0.014  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    dc_to_hcc: 0.068  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    dc_to_lt: 0.001  # [A] transplants are rare
    dc_to_death_first_year: 0.182  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    dc_to_death_later: 0.112  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    hcc_to_lt: 0.001  # [A] transplants are rare
    hcc_to_death: 0.427  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    lt_to_death_first_year: 0.116  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    lt_to_death_later: 0.044  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    svr2_to_dc: 0.008  # [borrowed] Chhatwal 2015, as quoted by Das et al.
    svr2_to_hcc: 0.005  # [borrowed] Chhatwal 2015, as quoted by Das et al.
  fibrosis_pace: 0.7742  # [derived] fitted to 5,652 deaths a year
  cured_dc_hazard_ratio: 0.5  # the Burnet Institute's model; 0.40 in doi 10.1186/s12879-022-07076-0
cure:
  genotype_3_share: 0.72  # [borrowed] comments in the paper's source; genotypes 1 and 4 have 0.22 and 0.06
  probability:
    f0_f3: 0.952  # Zhuang 2021: genotype 3, in practice
    f4_genotype_3: 0.894  # Zhuang 2021: genotype 3, in practice
    f4_other_genotypes: 0.894  # [A] as for genotype 3
    dc: 0.84  # [borrowed] comments in the paper's source; its text says 84-86%
utilities:
  from_age_years: [0, 30, 40, 50, 60, 70, 80]  # [borrowed] He 2016, as quoted by Das et al.
  by_age: [0.921, 0.906, 0.875, 0.849, 0.826, 0.786, 0.753]  # [borrowed] He 2016, as quoted by Das et al.
  by_stage:
    f0_f3: 0.955  # Saeed 2020: 0.751, over the 0.786 of the cured
    f4: 0.854  # Saeed 2020: 0.671, over the 0.786 of the cured
    dc: 0.766  # Saeed 2020: 0.602, over the 0.786 of the cured
    hcc: 0.842  # Saeed 2020: 0.662, over the 0.786 of the cured
    lt: 0.84  # [borrowed] Chugh 2019, as quoted by Das et al.
    svr2: 0.93  # [borrowed] Chugh 2019, as quoted by Das et al.
  undiagnosed: null  # [borrowed] in F0-F4, for those who do not know: one weight, or f0_f3 and f4
  disability_weights:
    f0_f3: 0.0  # [borrowed] [A] as for compensated cirrhosis
    f4: 0.0  # [borrowed] a hepatitis B study's table, doi 10.1186/s12962-020-00219-7
    dc: 0.178  # [borrowed] a hepatitis B study's table, doi 10.1186/s12962-020-00219-7
    hcc: 0.451  # [borrowed] the same table's metastatic phase, [A] for the whole stay
    lt: 0.0  # [borrowed] [A]
    svr2: 0.0  # [borrowed] [A] as for compensated cirrhosis
costs:
  per_course: 60.0  # generic antivirals: 60 under the 2023 pricing agreement (The Hepatitis Fund); lower middle income
  on_entry:
    f0_f3: 54.13  # [A] the costs of Das et al., in step with GDP: 0.034 times GDP a person in 2023 (World Bank)
    f4: 39.8  # [A] the costs of Das et al., in step with GDP: 0.025 times GDP a person in 2023 (World Bank)
    dc: 36.62  # [A] the costs of Das et al., in step with GDP: 0.023 times GDP a person in 2023 (World Bank)
    hcc: 4139.0  # [A] the costs of Das et al., in step with GDP: 2.6 times GDP a person in 2023 (World Bank)
    lt: 35024.0  # [A] the costs of Das et al., in step with GDP: 22 times GDP a person in 2023 (World Bank)
  per_year:
    f0_f3: 154.4  # [A] the costs of Das et al., in step with GDP: 0.097 times GDP a person in 2023 (World Bank)
    f4: 302.5  # [A] the costs of Das et al., in step with GDP: 0.19 times GDP a person in 2023 (World Bank)
    dc: 334.3  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank)
    hcc: 700.5  # [A] the costs of Das et al., in step with GDP: 0.44 times GDP a person in 2023 (World Bank)
    lt: 334.3  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank)
    svr2: 0.0  # [borrowed] [A]
  in_care_share:
    f0_f3: 0.2  # [A]
    f4: 0.5  # [A]
    dc: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    hcc: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    lt: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    svr2: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
  per_safer_visit: 0.1  # [A]: 0.1 in the poorest countries
  per_needle_programme_year: 47.76  # [A]: 0.03 times GDP a person in 2023 (World Bank)
  per_opioid_therapy_year: 238.8  # [A]: 0.15 times GDP a person in 2023 (World Bank)
  per_extra_confirmation: 10.0  # [A] tracing one person, or taking a sample on the spot: 10 in the poorest countries
  per_extra_start: 20.0  # [A] tracing and counselling one person: 20 in the poorest countries
  per_call_back: 30.0  # [A] tracing several people for each who comes: 30 in the poorest countries
screening:
  cost_per_round: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out
  cost_per_antibody_test: 2.0  # [A]: 2 in the poorest countries
  cost_per_rna_test: 20.0  # [A]: 20 in the poorest countries
  cost_per_drive_year: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out
  antibody_sensitivity: 0.974  # [borrowed] Khuroo 2015: rapid tests
care:
  tests_per_person_year: 0.01003  # [derived] from 5% diagnosed and 1% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute), [A] over 10 years
  drives:
    injectors:
      share_per_year: 0.0535  # inputs of the Burnet Institute's global model
      from_age_years: null
      to_age_years: null
      injectors_only: true  # inputs of the Burnet Institute's global model
      repeat: true  # inputs of the Burnet Institute's global model
  confirmation_probability: 0.525  # [A] as in Delhi's clinics that refer: Markby et al., PMC9299915
  start_probability: 0.2  # [derived] from 5% diagnosed and 1% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
  return_per_year: 0.02  # [A]
  retreat: false  # [borrowed] Das et al. have rounds alone
  direct_share_per_year: 0.0  # [borrowed] Das et al. have rounds alone
  direct_courses_per_year: 0.0  # [borrowed] Das et al. have rounds alone
  direct_priority: []  # [borrowed] Das et al. have rounds alone
  clinic_risk_reduction: 0.0  # [borrowed] Das et al. have rounds alone
  needle_programme_coverage: 0.0  # [borrowed] Das et al. have rounds alone
  opioid_therapy_coverage: 0.0  # [borrowed] Das et al. have rounds alone
calibration:
  years: 1  # [borrowed] after a survey start, when the targets apply; a burn-in uses its own length
  targets:
    antibody_prevalence: null
    rna_prevalence: null
    idu_prevalence: 0.000304  # [derived]
    clinic_share: 0.9847  # [derived]
    incidence_per_person_year: 0.0001237  # [derived]
  observations: {}  # [borrowed] by name: outcome, year, value, interval, from_age_years, to_age_years
  parameters:
    clinics_infection_probability:
      key: "clinics.infection_probability"  # [A]
      bounds: [0.0001122, 0.002805]  # [A]
    injecting_sharing_probability:
      key: "injecting.sharing_probability"  # [A]
      bounds: [0.00442, 0.1105]  # [A]
    injecting_start_probability_per_visit:
      key: "injecting.start_probability_per_visit"  # [A]
      bounds: [4.426e-07, 1.106e-05]  # [A]
  uncertainty: null  # [borrowed] of the fit, which study=calibrate writes where there are observations
intervals:
  "figures.injector_incidence_ratio": [0.5, 2.0]  # [A]
  "figures.earlier_infections_ratio": [0.67, 1.5]  # [A]
  "figures.infected": [495300.0, 2230000.0]  # the ratios of its bounds to its estimate in WHO, Global hepatitis report 2026, for 2024, at second hand
  "figures.new_infections": [7714.0, 70260.0]  # that of the number infected, and how far other sources lie from WHO across countries
  "figures.deaths": [1012.0, 24980.0]  # that of the number infected, and how far other sources lie from WHO across countries
  "figures.injectors": [21840.0, 210800.0]  # how far the Burnet Institute's counts lie from UNAIDS's, across countries
  "clinics.people_per_professional": [360.0, 9000.0]  # [A] fewer make risk follow prevalence, and more make it level off
  "injecting.duration_years": [8.0, 24.0]  # [A] from the UK's 8 to 15, to the 11 to 24 of PMC8133359
  "utilities.by_stage.f0_f3": [0.89, 0.99]  # [A] McDonald 2013 found losses of 0.03 and 0.09
  "utilities.by_stage.f4": [0.75, 0.93]  # [A]
  "utilities.by_stage.dc": [0.55, 0.87]  # [A]
  "utilities.by_stage.hcc": [0.55, 0.92]  # [A]
  "care.confirmation_probability": [0.3, 0.8]  # [A]
  "care.return_per_year": [0.005, 0.15]  # [A]
  "care.start_probability": [0.1111, 0.3333]  # [A] a factor of 2 in the odds
  "care.tests_per_person_year": [0.003344, 0.03009]  # [A] a factor of 3
  "care.drives.injectors.share_per_year": [0.02675, 0.107]  # [A] a factor of 2
  "costs.in_care_share.f0_f3": [0.05, 0.5]  # [A]
  "costs.in_care_share.f4": [0.2, 0.8]  # [A]
  "costs.per_course": [30.0, 780.0]  # [A] 30, to 780 for a course with its care in middle-income countries (one modeller's sheet, 2019)
  "costs.on_entry.f0_f3": [18.04, 162.4]  # [A] a factor of 3
  "costs.on_entry.f4": [13.27, 119.4]  # [A] a factor of 3
  "costs.on_entry.dc": [12.21, 109.8]  # [A] a factor of 3
  "costs.on_entry.hcc": [1380.0, 12420.0]  # [A] a factor of 3
  "costs.on_entry.lt": [11670.0, 105100.0]  # [A] a factor of 3
  "costs.per_year.f0_f3": [51.47, 463.3]  # [A] a factor of 3
  "costs.per_year.f4": [100.8, 907.4]  # [A] a factor of 3
  "costs.per_year.dc": [111.4, 1003.0]  # [A] a factor of 3
  "costs.per_year.hcc": [233.5, 2101.0]  # [A] a factor of 3
  "costs.per_year.lt": [111.4, 1003.0]  # [A] a factor of 3
  "costs.per_safer_visit": [0.03333, 0.3]  # [A] a factor of 3
  "costs.per_needle_programme_year": [15.92, 143.3]  # [A] a factor of 3
  "costs.per_opioid_therapy_year": [79.6, 716.4]  # [A] a factor of 3
  "costs.per_extra_confirmation": [3.333, 30.0]  # [A] a factor of 3
  "costs.per_extra_start": [6.667, 60.0]  # [A] a factor of 3
  "costs.per_call_back": [10.0, 90.0]  # [A] a factor of 3
  "survey.injector_rna_prevalence": [0.02197, 0.08245]  # [A] a factor of 2 in the odds
  "survey.diagnosed_share": [0.02062, 0.07767]  # [A] a factor of 2 in the odds
  willingness_to_pay_per_qaly: [143.3, 334.3]  # Pichon-Riviere 2023
  "screening.cost_per_antibody_test": [0.6667, 6.0]  # [A] a factor of 3
  "screening.cost_per_rna_test": [6.667, 60.0]  # [A] a factor of 3
