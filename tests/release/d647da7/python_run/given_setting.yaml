format_version: 1  # the setting file
name: "Egypt"
illustrative: true  # the setting file
currency: "USD"  # the setting file
price_year: 2023  # that of GDP and of the antivirals' price
willingness_to_pay_per_qaly: 3457.0  # [A]: 1 times GDP a person in 2023 (World Bank)
real_population: 112617000  # [derived] 2022, from UN World Population Prospects 2024 (CC BY 3.0 IGO)
start: "survey"  # the setting file
people:  # the setting file
  size: 40000  # set on the command line
  births_per_1000_per_year: 21.0  # 2023; UN World Population Prospects 2024 (CC BY 3.0 IGO)
  max_age_years: 103  # [borrowed] [A]
  age_table:  # the setting file
    from_age_years: [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]  # UN World Population Prospects 2022 (CC BY 3.0 IGO): thousands
    shares: [12260.0, 12940.0, 11270.0, 9814.0, 9096.0, 8664.0, 8621.0, 8123.0, 6971.0, 5743.0, 4847.0, 4077.0, 3197.0, 2321.0, 1536.0, 893.0, 393.0, 174.0, 43.0, 5.0, 0.0]  # UN World Population Prospects 2022 (CC BY 3.0 IGO): thousands
  life_table:  # the setting file
    from_age_years: [0, 1, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): projected for 2025-2030
    hazard_per_year: [0.01157, 0.0006669, 0.0003424, 0.0002837, 0.0005468, 0.0006332, 0.0007142, 0.0009061, 0.001214, 0.00181, 0.003291, 0.006686, 0.01186, 0.01933, 0.03112, 0.0504, 0.08425, 0.1372, 0.2215, 0.335, 0.4777, 0.6152]  # UN World Population Prospects 2024 (CC BY 3.0 IGO): projected for 2025-2030
burn_in:  # the setting file
  years: 50  # [borrowed] Das et al.
  injectors_per_100000: 37.5  # [borrowed] Das et al.: 15 in 40,000
  infections_per_100000: 12.5  # [borrowed] Das et al.: 5 in 40,000, in F0; [A] none of them injects
  antibody_interval: [0.03, 0.042]  # [borrowed] [A] keep burn-ins inside the survey's interval (Sood 2018); null keeps all
  max_attempts: 200  # [borrowed] burn-ins that one replication may try
survey:  # the setting file
  year: 2022  # that of WHO's figures
  diagnosed_share: 0.95  # [derived] from 100% diagnosed and 93% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
  from_age_years: [0, 19, 30, 40, 50, 60]  # [derived] 484,523 infected (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute); [A] spread by age as in Punjab (Sood 2018)
  antibody_prevalence: [0.001193, 0.003579, 0.009247, 0.01402, 0.01342, 0.008054]  # [derived] the infected, and those who cleared
  rna_prevalence: [0.0008829, 0.002649, 0.006843, 0.01037, 0.009933, 0.00596]  # [derived] 484,523 infected (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute); [A] spread by age as in Punjab (Sood 2018)
  injecting_prevalence: 0.0001377  # [derived] from an incidence of 7.9% (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute: Eastern Mediterranean Region)
  injector_antibody_prevalence: 0.4582  # [derived] from an incidence of 7.9% (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute: Eastern Mediterranean Region)
  injector_rna_prevalence: 0.3739  # [derived] from an incidence of 7.9% (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute: Eastern Mediterranean Region)
  stage_shares:  # the setting file
    acute: 0.01002  # [derived] from the new infections
    f0: 0.1495  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f1: 0.2158  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f2: 0.1547  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f3: 0.1555  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    f4: 0.2519  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    dc: 0.04761  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
    hcc: 0.01494  # [derived] fitted to the deaths (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
clinics:  # the setting file
  injections_per_person_year: 2.9  # [borrowed] Das et al.
  transfusions_per_person_year: 0.023  # [borrowed] Das et al.
  surgeries_per_person_year: 0.009  # [borrowed] Das et al.
  dental_visits_per_person_year: 0.982  # [borrowed] Das et al.
  people_per_professional: 1800.0  # [borrowed] Das et al.
  unsafe_probability: 0.5  # [borrowed] Das et al.
  infection_probability: 0.0005046  # [derived] fitted to the new infections of 2022, by route
injecting:  # the setting file
  min_start_age_years: 16  # [borrowed] Das et al.
  max_start_age_years: 32  # [borrowed] Das et al.
  non_injector_visit_probability_per_day: 0.142  # [borrowed] Das et al.
  start_probability_per_visit: 5.549e-07  # [derived] fitted to the new infections of 2022, by route
  unemployed_share: 0.166  # [borrowed] Das et al.
  unemployed_share_of_injectors: 0.26  # [borrowed] Das et al.; [C] starts are 0.26 / 0.166 times as frequent, as in its table
  duration_years: 17.5  # [A] from one setting: PMC8133359
  visit_probability_per_day: 0.486  # [borrowed] Das et al.
  group_size: 3  # [borrowed] Das et al.; [A] groups form anew each day
  sharing_probability: 0.03713  # [derived] fitted to the new infections of 2022, by route
  infection_probability: 0.02  # [borrowed] Das et al.
  quit_on_treatment_probability: 0.0  # [A]
  needle_programme_risk_ratio: 0.79  # [borrowed] Platt, Cochrane review: with high coverage
  opioid_therapy_risk_ratio: 0.5  # [borrowed] Platt, Cochrane review
disease:  # the setting file
  acute_days: 180  # [borrowed] Das et al.
  clearance_probability: 0.26  # [borrowed] Das et al.
  symptom_diagnosis_probability: 0.5  # [borrowed] [A] on entering DC or HCC, where there is a survey.diagnosed_share
  probability_per_year:  # the setting file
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
cure:  # the setting file
  genotype_3_share: 0.72  # [borrowed] comments in the paper's source; genotypes 1 and 4 have 0.22 and 0.06
  probability:  # the setting file
    f0_f3: 0.952  # Zhuang 2021: genotype 3, in practice
    f4_genotype_3: 0.894  # Zhuang 2021: genotype 3, in practice
    f4_other_genotypes: 0.894  # [A] as for genotype 3
    dc: 0.84  # [borrowed] comments in the paper's source; its text says 84-86%
utilities:  # the setting file
  from_age_years: [0, 30, 40, 50, 60, 70, 80]  # [borrowed] He 2016, as quoted by Das et al.
  by_age: [0.921, 0.906, 0.875, 0.849, 0.826, 0.786, 0.753]  # [borrowed] He 2016, as quoted by Das et al.
  by_stage:  # the setting file
    f0_f3: 0.93  # [A] most feel well; the paper's 0.63 is of patients in care
    f4: 0.85  # [A]
    dc: 0.44  # [borrowed] Chugh 2019, as quoted by Das et al.
    hcc: 0.44  # [borrowed] Chugh 2019, as quoted by Das et al.
    lt: 0.84  # [borrowed] Chugh 2019, as quoted by Das et al.
    svr2: 0.93  # [borrowed] Chugh 2019, as quoted by Das et al.
  undiagnosed: null  # [borrowed] in F0-F4, for those who do not know: one weight, or f0_f3 and f4
  disability_weights:  # the setting file
    f0_f3: 0.0  # [borrowed] [A] as for compensated cirrhosis
    f4: 0.0  # [borrowed] a hepatitis B study's table, doi 10.1186/s12962-020-00219-7
    dc: 0.178  # [borrowed] a hepatitis B study's table, doi 10.1186/s12962-020-00219-7
    hcc: 0.451  # [borrowed] the same table's metastatic phase, [A] for the whole stay
    lt: 0.0  # [borrowed] [A]
    svr2: 0.0  # [borrowed] [A] as for compensated cirrhosis
costs:  # the setting file
  per_course: 60.0  # generic antivirals under the 2023 pricing agreement (The Hepatitis Fund); dearer where that does not apply
  on_entry:  # the setting file
    f0_f3: 117.5  # [A] the costs of Das et al., in step with GDP: 0.034 times GDP a person in 2023 (World Bank)
    f4: 86.43  # [A] the costs of Das et al., in step with GDP: 0.025 times GDP a person in 2023 (World Bank)
    dc: 79.51  # [A] the costs of Das et al., in step with GDP: 0.023 times GDP a person in 2023 (World Bank)
    hcc: 8988.0  # [A] the costs of Das et al., in step with GDP: 2.6 times GDP a person in 2023 (World Bank)
    lt: 76050.0  # [A] the costs of Das et al., in step with GDP: 22 times GDP a person in 2023 (World Bank)
  per_year:  # the setting file
    f0_f3: 335.3  # [A] the costs of Das et al., in step with GDP: 0.097 times GDP a person in 2023 (World Bank)
    f4: 656.8  # [A] the costs of Das et al., in step with GDP: 0.19 times GDP a person in 2023 (World Bank)
    dc: 726.0  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank)
    hcc: 1521.0  # [A] the costs of Das et al., in step with GDP: 0.44 times GDP a person in 2023 (World Bank)
    lt: 726.0  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank)
    svr2: 0.0  # [borrowed] [A]
  in_care_share:  # the setting file
    f0_f3: 0.2  # [A]
    f4: 0.5  # [A]
    dc: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    hcc: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    lt: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
    svr2: 1.0  # [borrowed] [A] of the diagnosed, where there is a survey.diagnosed_share
  per_safer_visit: 0.1  # [A]
  per_needle_programme_year: 103.7  # [A]: 0.03 times GDP a person in 2023 (World Bank)
  per_opioid_therapy_year: 518.5  # [A]: 0.15 times GDP a person in 2023 (World Bank)
screening:  # the setting file
  cost_per_round: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out
  cost_per_antibody_test: 2.0  # [A]
  cost_per_rna_test: 20.0  # [A]
  cost_per_drive_year: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out
  antibody_sensitivity: 0.974  # [borrowed] Khuroo 2015: rapid tests
care:  # the setting file
  tests_per_person_year: 0.1  # [derived] from 100% diagnosed and 93% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute), [A] over 10 years
  drives: {}  # [borrowed] by name: share_per_year, from_age_years, to_age_years, injectors_only, repeat
  confirmation_probability: 0.525  # [A] as in Delhi's clinics that refer: Markby et al., PMC9299915
  start_probability: 0.9  # [derived] from 100% diagnosed and 93% treated (WHO, Global hepatitis report 2024, as transcribed by the Burnet Institute)
  return_per_year: 0.02  # [A]
  retreat: false  # [borrowed] Das et al. have rounds alone
  direct_share_per_year: 0.0  # [borrowed] Das et al. have rounds alone
  direct_courses_per_year: 0.0  # [borrowed] Das et al. have rounds alone
  direct_priority: []  # [borrowed] Das et al. have rounds alone
  clinic_risk_reduction: 0.0  # [borrowed] Das et al. have rounds alone
  needle_programme_coverage: 0.0  # [borrowed] Das et al. have rounds alone
  opioid_therapy_coverage: 0.0  # [borrowed] Das et al. have rounds alone
calibration:  # the setting file
  years: 1  # [borrowed] after a survey start, when the targets apply; a burn-in uses its own length
  targets:  # the setting file
    antibody_prevalence: null  # [borrowed] Sood 2018, as quoted by Das et al.
    rna_prevalence: null  # [borrowed] Sood 2018, as quoted by Das et al.
    idu_prevalence: 0.0001377  # [derived]
    clinic_share: 0.921  # [derived]
    incidence_per_person_year: 8.62e-05  # [derived]
  observations: {}  # [borrowed] by name: outcome, year, value, interval, from_age_years, to_age_years
  parameters:  # the setting file
    clinics_infection_probability:  # [A]
      key: "clinics.infection_probability"  # the setting file
      bounds: [0.0001009, 0.002523]  # the setting file
    injecting_sharing_probability:  # [A]
      key: "injecting.sharing_probability"  # the setting file
      bounds: [0.007426, 0.1857]  # the setting file
    injecting_start_probability_per_visit:  # [A]
      key: "injecting.start_probability_per_visit"  # the setting file
      bounds: [1.11e-07, 2.775e-06]  # the setting file
  uncertainty: null  # [borrowed] of the fit, which study=calibrate writes where there are observations
