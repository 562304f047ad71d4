format_version: 1
name: "Ukraine"
illustrative: true
currency: "USD"
price_year: 2023  # that of GDP and of the antivirals' price
willingness_to_pay_per_qaly: 4738.0  # [A]: 1 times GDP a person in 2023 (World Bank)
real_population: 41050700  # [derived] 2022, from UN World Population Prospects 2024 (CC BY 3.0 IGO)
start: "survey"
people:
  size: 170000  # chosen from the survey
  births_per_1000_per_year: 5.625  # 2023; UN World Population Prospects 2024 (CC BY 3.0 IGO)
  max_age_years: 103  # [borrowed] [A]
  age_table:
    from_age_years: [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]  # UN World Population Prospects 2022 (CC BY 3.0 IGO): thousands
    shares: [1531.0, 2191.0, 2402.0, 1760.0, 1330.0, 1891.0, 2828.0, 3476.0, 3132.0, 3008.0, 2826.0, 2823.0, 3037.0, 2503.0, 2036.0, 1054.0, 1144.0, 488.0, 193.0, 44.0, 5.0]  # UN World Population Prospects 2022 (CC BY 3.0 IGO): thousands
  life_table:
    from_age_years: [0, 1, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): projected for 2025-2030
    hazard_per_year: [0.004507, 0.0002242, 0.0001171, 0.0001513, 0.0003935, 0.0006628, 0.001061, 0.00175, 0.002779, 0.003934, 0.005267, 0.007205, 0.01022, 0.01569, 0.02268, 0.0344, 0.05175, 0.07631, 0.1113, 0.1599, 0.2238, 0.3161]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): projected for 2025-2030
burn_in:
  years: 50  # [borrowed] Das et al.
  injectors_per_100000: 37.5  # [borrowed] Das et al.: 15 in 40,000
  infections_per_100000: 12.5  # [borrowed] Das et al.: 5 in 40,000, in F0; [A] none of them injects
  antibody_interval: [0.03, 0.042]  # [borrowed] [A] keep burn-ins inside the survey's interval (Sood 2018); null keeps all
  max_attempts: 200  # [borrowed] burn-ins that one replication may try
survey:
  year: 2022  # that of WHO's figures
  diagnosed_share: 0.07292  # [derived] from 11% diagnosed and 4% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
  from_age_years: [0, 19, 30, 40, 50, 60]  # [derived] 1,250,706 infected (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute); [A] spread by age as in Punjab (Sood 2018)
  antibody_prevalence: [0.005972, 0.01792, 0.04628, 0.07017, 0.06719, 0.04031]  # [derived] the infected, and those who cleared
  rna_prevalence: [0.004419, 0.01326, 0.03425, 0.05193, 0.04972, 0.02983]  # [derived] 1,250,706 infected (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute); [A] spread by age as in Punjab (Sood 2018)
  injecting_prevalence: 0.004862  # [derived] from an incidence of 14.8% (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute: European Region)
  injector_antibody_prevalence: 0.6429  # [derived] from an incidence of 14.8% (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute: European Region)
  injector_rna_prevalence: 0.555  # [derived] from an incidence of 14.8% (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute: European Region)
  stage_shares:
    acute: 0.007208  # [derived] from the new infections
    f0: 0.3345  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f1: 0.2872  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f2: 0.1422  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f3: 0.1011  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f4: 0.1055  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    dc: 0.01696  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    hcc: 0.005376  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
clinics:
  injections_per_person_year: 2.9  # [borrowed] Das et al.
  transfusions_per_person_year: 0.023  # [borrowed] Das et al.
  surgeries_per_person_year: 0.009  # [borrowed] Das et al.
  dental_visits_per_person_year: 0.982  # [borrowed] Das et al.
  people_per_professional: 1800.0  # [borrowed] Das et al.
  unsafe_probability: 0.5  # [borrowed] Das et al.
  infection_probability: 0.0001397  # [derived] fitted to the new infections of 2022, by route
injecting:
  min_start_age_years: 16  # [borrowed] Das et al.
  max_start_age_years: 32  # [borrowed] Das et al.
  non_injector_visit_probability_per_day: 0.142  # [borrowed] Das et al.
  start_probability_per_visit: 3.411e-05  # [derived] fitted to the new infections of 2022, by route
  unemployed_share: 0.166  # [borrowed] Das et al.
  unemployed_share_of_injectors: 0.26  # [borrowed] Das et al.; [C] starts are 0.26 / 0.166 times as frequent, as in its table
  duration_years: 17.5  # [A] from one setting: PMC8133359
  visit_probability_per_day: 0.486  # [borrowed] Das et al.
  group_size: 3  # [borrowed] Das et al.; [A] groups form anew each day
  sharing_probability: 0.05274  # [derived] fitted to the new infections of 2022, by route
  infection_probability: 0.02  # [borrowed] Das et al.
  quit_on_treatment_probability: 0.0  # [A]
  needle_programme_risk_ratio: 0.79  # [borrowed] Platt, Cochrane review: with high coverage
  opioid_therapy_risk_ratio: 0.5  # [borrowed] Platt, Cochrane review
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
    f0_f3: 0.93  # [A] most feel well; the paper's 0.63 is of patients in care
    f4: 0.85  # [A]
    dc: 0.44  # [borrowed] Chugh 2019, as quoted by Das et al.
    hcc: 0.44  # [borrowed] Chugh 2019, as quoted by Das et al.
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
  per_course: 60.0  # generic antivirals under the 2023 pricing agreement (The Hepatitis Fund); dearer where that does not apply
  on_entry:
    f0_f3: 161.1  # [A] the costs of Das et al., in step with GDP: 0.034 times GDP a person in 2023 (World Bank)
    f4: 118.5  # [A] the costs of Das et al., in step with GDP: 0.025 times GDP a person in 2023 (World Bank)
    dc: 109.0  # [A] the costs of Das et al., in step with GDP: 0.023 times GDP a person in 2023 (World Bank)
    hcc: 12320.0  # [A] the costs of Das et al., in step with GDP: 2.6 times GDP a person in 2023 (World Bank)
    lt: 104200.0  # [A] the costs of Das et al., in step with GDP: 22 times GDP a person in 2023 (World Bank)
  per_year:
    f0_f3: 459.6  # [A] the costs of Das et al., in step with GDP: 0.097 times GDP a person in 2023 (World Bank)
    f4: 900.2  # [A] the costs of Das et al., in step with GDP: 0.19 times GDP a person in 2023 (World Bank)
    dc: 995.0  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank)
    hcc: 2085.0  # [A] the costs of Das et al., in step with GDP: 0.44 times GDP a person in 2023 (World Bank)
    lt: 995.0  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank)
    svr2: 0.0  # [borrowed] [A]
  in_care_share:
    f0_f3: 0.2  # [A]
    f4: 0.5  # [A]
    dc: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    hcc: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    lt: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    svr2: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
  per_safer_visit: 0.1  # [A]
  per_needle_programme_year: 142.1  # [A]: 0.03 times GDP a person in 2023 (World Bank)
  per_opioid_therapy_year: 710.7  # [A]: 0.15 times GDP a person in 2023 (World Bank)
screening:
  cost_per_round: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out
  cost_per_antibody_test: 2.0  # [A]
  cost_per_rna_test: 20.0  # [A]
  cost_per_drive_year: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out
  antibody_sensitivity: 0.974  # [borrowed] Khuroo 2015: rapid tests
care:
  tests_per_person_year: 0.02279  # [derived] from 11% diagnosed and 4% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute), [A] over 10 years
  drives: {}  # [borrowed] by name: share_per_year, from_age_years, to_age_years, injectors_only, repeat
  confirmation_probability: 0.525  # [A] as in Delhi's clinics that refer: Markby et al., PMC9299915
  start_probability: 0.3636  # [derived] from 11% diagnosed and 4% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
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
    antibody_prevalence: null  # [borrowed] Sood 2018, as quoted by Das et al.
    rna_prevalence: null  # [borrowed] Sood 2018, as quoted by Das et al.
    idu_prevalence: 0.004862  # [derived]
    clinic_share: 0.271  # [derived]
    incidence_per_person_year: 0.0004392  # [derived]
  observations: {}  # [borrowed] by name: outcome, year, value, interval, from_age_years, to_age_years
  parameters:
    clinics_infection_probability:  # [A]
      key: "clinics.infection_probability"
      bounds: [2.794e-05, 0.0006984]
    injecting_sharing_probability:  # [A]
      key: "injecting.sharing_probability"
      bounds: [0.01055, 0.2637]
    injecting_start_probability_per_visit:  # [A]
      key: "injecting.start_probability_per_visit"
      bounds: [6.822e-06, 0.0001705]
  uncertainty: null  # [borrowed] of the fit, which study=calibrate writes where there are observations
