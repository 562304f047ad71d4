format_version: 1
name: "Punjab, as in Das et al."
illustrative: false
currency: "INR"
price_year: 2023  # [A] the year of the paper's threshold; it does not date its costs
willingness_to_pay_per_qaly: 341901.0  # Das et al.: three times India's GDP a person, 2022-23
real_population: 27743338  # Census of India 2011; budgets and cases are scaled to it
start: "burn_in"  # burn_in or survey
people:
  size: 40000  # Das et al.
  births_per_1000_per_year: 15.0  # Das et al.
  max_age_years: 103  # [A]
  age_table:
    from_age_years: [23, 33, 48, 63]  # Das et al.; ages are even within a band
    shares: [0.62, 0.3, 0.06, 0.02]  # Das et al.; [A] the last band
  life_table:
    from_age_years: [0, 48]  # [A]
    hazard_per_year: [0.004, 0.007]  # [A] gives the paper's crude rate; no realistic life table
burn_in:
  years: 4  # set on the command line
  injectors_per_100000: 37.5  # Das et al.: 15 in 40,000
  infections_per_100000: 2000.0  # set on the command line
  antibody_interval: null  # set on the command line
  max_attempts: 200  # burn-ins that one replication may try
survey:
  from_age_years: [0]  # bands of the two prevalences, where they are lists
  antibody_prevalence: [0.036]  # Sood 2018, as quoted by Das et al.
  rna_prevalence: [0.026]  # Sood 2018, as quoted by Das et al.
  injecting_prevalence: 0.001  # Sood 2018, as quoted by Das et al.
  injector_antibody_prevalence: 0.3  # [A]
  injector_rna_prevalence: 0.24  # [A]
  stage_shares:
    acute: 0.065  # [A] rounded from the end of the paper's burn-in
    f0: 0.47  # [A] rounded from the end of the paper's burn-in
    f1: 0.285  # [A] rounded from the end of the paper's burn-in
    f2: 0.1  # [A] rounded from the end of the paper's burn-in
    f3: 0.047  # [A] rounded from the end of the paper's burn-in
    f4: 0.029  # [A] rounded from the end of the paper's burn-in
    dc: 0.003  # [A] rounded from the end of the paper's burn-in
    hcc: 0.001  # [A] rounded from the end of the paper's burn-in
clinics:
  injections_per_person_year: 2.9  # Das et al.
  transfusions_per_person_year: 0.023  # Das et al.
  surgeries_per_person_year: 0.009  # Das et al.
  dental_visits_per_person_year: 0.982  # Das et al.
  people_per_professional: 1800.0  # Das et al.
  unsafe_probability: 0.5  # Das et al.
  infection_probability: 0.004  # [C] the paper's appendix; its table has 0.0064
injecting:
  min_start_age_years: 16  # Das et al.
  max_start_age_years: 32  # Das et al.
  non_injector_visit_probability_per_day: 0.142  # Das et al.
  start_probability_per_visit: 3.5e-05  # [C] refitted to 0.10% injecting; the paper has 2.8e-5 and 1.57e-5
  unemployed_share: 0.166  # Das et al.
  unemployed_share_of_injectors: 0.26  # Das et al.; [C] starts are 0.26 / 0.166 times as frequent, as in its table
  duration_years: 3.0  # Das et al.
  visit_probability_per_day: 0.486  # Das et al.
  group_size: 3  # Das et al.; [A] groups form anew each day
  sharing_probability: 0.41  # Das et al., calibrated
  infection_probability: 0.02  # Das et al.
  quit_on_treatment_probability: 1.0  # [A] from comments in the paper's source
disease:
  acute_days: 180  # Das et al.
  clearance_probability: 0.26  # Das et al.
  probability_per_year:
    f0_to_f1: 0.117  # Chhatwal 2015, as quoted by Das et al.
    f1_to_f2: 0.085  # Chhatwal 2015, as quoted by Das et al.
    f2_to_f3: 0.12  # Chhatwal 2015, as quoted by Das et al.
    f3_to_f4: 0.116  # Chhatwal 2015, as quoted by Das et al.
    f4_to_dc: 0.039  # Chhatwal 2015, as quoted by Das et al.
    f4_to_hcc: 0.014  # Chhatwal 2015, as quoted by Das et al.
    dc_to_hcc: 0.068  # Chhatwal 2015, as quoted by Das et al.
    dc_to_lt: 0.023  # Chhatwal 2015, as quoted by Das et al.
    dc_to_death_first_year: 0.182  # Chhatwal 2015, as quoted by Das et al.
    dc_to_death_later: 0.112  # Chhatwal 2015, as quoted by Das et al.
    hcc_to_lt: 0.04  # Chhatwal 2015, as quoted by Das et al.
    hcc_to_death: 0.427  # Chhatwal 2015, as quoted by Das et al.
    lt_to_death_first_year: 0.116  # Chhatwal 2015, as quoted by Das et al.
    lt_to_death_later: 0.044  # Chhatwal 2015, as quoted by Das et al.
    svr2_to_dc: 0.008  # Chhatwal 2015, as quoted by Das et al.
    svr2_to_hcc: 0.005  # Chhatwal 2015, as quoted by Das et al.
cure:
  genotype_3_share: 0.72  # comments in the paper's source; genotypes 1 and 4 have 0.22 and 0.06
  probability:
    f0_f3: 0.86  # comments in the paper's source; its text says 84-86%
    f4_genotype_3: 0.84  # comments in the paper's source; its text says 84-86%
    f4_other_genotypes: 0.86  # comments in the paper's source; its text says 84-86%
    dc: 0.84  # comments in the paper's source; its text says 84-86%
utilities:
  from_age_years: [0, 30, 40, 50, 60, 70, 80]  # He 2016, as quoted by Das et al.
  by_age: [0.921, 0.906, 0.875, 0.849, 0.826, 0.786, 0.753]  # He 2016, as quoted by Das et al.
  by_stage:
    f0_f3: 0.63  # Chugh 2019, as quoted by Das et al.
    f4: 0.56  # Chugh 2019, as quoted by Das et al.
    dc: 0.44  # Chugh 2019, as quoted by Das et al.
    hcc: 0.44  # Chugh 2019, as quoted by Das et al.
    lt: 0.84  # Chugh 2019, as quoted by Das et al.
    svr2: 0.93  # Chugh 2019, as quoted by Das et al.
costs:
  per_course: 19000.0  # [A] a reported price of generic antivirals in India, 2017
  on_entry:
    f0_f3: 3900.0  # Das et al., net total; paid on entering F0
    f4: 2900.0  # Das et al., net total
    dc: 2600.0  # Das et al., net total
    hcc: 300100.0  # Das et al., net total
    lt: 2500000.0  # Das et al., net total
  per_year:
    f0_f3: 11000.0  # Das et al., net total
    f4: 21700.0  # Das et al., net total
    dc: 23600.0  # [C] the paper's total; its items add to 21,800
    hcc: 50600.0  # Das et al., net total
    lt: 24000.0  # Das et al., net total
    svr2: 0.0  # [A]
screening:
  cost_per_round: 0.0  # for the whole real population; Das et al. leave screening out
  cost_per_antibody_test: 0.0  # Das et al. leave screening out
  cost_per_rna_test: 0.0  # Das et al. leave screening out
calibration:
  years: 1  # after a survey start, when the targets apply; a burn-in uses its own length
  targets:
    antibody_prevalence: 0.036  # Sood 2018, as quoted by Das et al.
    rna_prevalence: 0.026  # Sood 2018, as quoted by Das et al.
    idu_prevalence: 0.001  # Sood 2018, as quoted by Das et al.
    clinic_share: null  # of all infections since day 0
    incidence_per_person_year: null  # in the last year
  parameters:
    clinic_infection:  # [A]
      key: "clinics.infection_probability"  # [A]
      bounds: [0.002, 0.007]  # [A]
    injecting_start:  # [A]
      key: "injecting.start_probability_per_visit"  # [A]
      bounds: [1e-05, 6e-05]  # [A]
    needle_sharing:  # [A]; the upper bound is the paper's
      key: "injecting.sharing_probability"  # [A]; the upper bound is the paper's
      bounds: [0.2, 0.504]  # [A]; the upper bound is the paper's
