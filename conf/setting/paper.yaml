# Punjab as Das et al. model it. The comment beside a value is its source; reports quote it.
# [A] marks what the paper leaves out and we assume, [C] where it contradicts itself.
# A year has 360 days. Shares and probabilities are fractions.
name: Punjab, as in Das et al.
illustrative: false
currency: INR
exchange_rate: null  # with another currency, how much of it makes one of the currency before
price_year: 2023  # [A] the year of the paper's threshold; it does not date its costs
willingness_to_pay_per_qaly: 341901  # Das et al.: three times India's GDP a person, 2022-23
real_population: 27743338  # Census of India 2011; budgets and cases are scaled to it
health_spending_per_person: 0  # [A] unknown, so no report gives a share of it
start: burn_in  # burn_in or survey

people:
  size: 40000  # Das et al.
  births_per_1000_per_year: 15  # Das et al.
  max_age_years: 103  # [A]
  age_table:
    file: null  # a census table, in place of the two lists
    location: null
    year: null
    sex: null
    sheet: null
    encoding: null
    header_row: null
    columns: null
    where: null
    allow_unusual: null
    from_age_years: [23, 33, 48, 63]  # Das et al.; ages are even within a band
    shares: [0.62, 0.30, 0.06, 0.02]  # Das et al.; [A] the last band
  life_table:
    file: null  # a life table, in place of the two lists
    location: null
    year: null
    sex: null
    sheet: null
    encoding: null
    header_row: null
    columns: null
    where: null
    allow_unusual: null
    unit: null  # survivors, rate or probability, the last two also with _per_1000 or _per_100000, where the file does not say
    from_age_years: [0, 48]  # [A]
    hazard_per_year: [0.004, 0.007]  # [A] gives the paper's crude rate; no realistic life table

burn_in:
  years: 50  # Das et al.
  injectors_per_100000: 37.5  # Das et al.: 15 in 40,000
  infections_per_100000: 12.5  # Das et al.: 5 in 40,000, in F0; [A] none of them injects
  antibody_interval: [0.030, 0.042]  # [A] keep burn-ins inside the survey's interval (Sood 2018); null keeps all
  max_attempts: 200  # burn-ins that one replication may try

survey:
  year: null  # a survey start is on 1 January of this year
  diagnosed_share: null  # of the chronic in F0-F4; null counts everyone as diagnosed and in care
  reachable_share: 1  # [A] of those; the rest need another test
  new_dc_share: 1  # [A] of those who start in DC, the share in its first year
  from_age_years: [0]  # bands of the two prevalences, where they are lists, and of stage_shares_by_age
  antibody_prevalence: 0.036  # Sood 2018, as quoted by Das et al.
  adds_cured: false  # true if that leaves out those cured before, whom a real survey counts
  rna_prevalence: 0.026  # Sood 2018, as quoted by Das et al.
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
  stage_shares_by_age: null  # a list of stage_shares, one for each band, in their place

figures:  # real counts in the survey's year; each one fits the keys that you leave out
  infected: null  # scales the two prevalences
  new_infections: null  # chronic ones; fits the risks at clinics and from needles
  deaths: null  # fits the pace of fibrosis, and the stages by age
  injectors: null  # fits how many start injecting, and how often they share
  treated_before: null  # counts towards WHO's goals for the shares diagnosed and treated
  courses: null  # a year; fits how many of the diagnosed start treatment, and come back
  newly_diagnosed_share: 0.5  # [A] of those courses
  cured_cirrhosis_ratio: null  # with treated_before, follows the livers of those cured before
  older_prevalence_ratio: null  # tilts the two prevalences by age
  clinic_infections_per_infected: null  # a year; null gives clinics what share_from_injecting leaves
  injector_incidence_ratio: 1  # [A] their prevalence would stay level if none were cured
  earlier_infections_ratio: 1  # [A] infection was as likely at any earlier age
  share_from_injecting: 0.436  # WHO, Global hepatitis report 2024: the world's

clinics:
  injections_per_person_year: 2.9  # Das et al.
  transfusions_per_person_year: 0.023  # Das et al.
  surgeries_per_person_year: 0.009  # Das et al.
  dental_visits_per_person_year: 0.982  # Das et al.
  people_per_professional: 1800  # Das et al.
  unsafe_probability: 0.5  # Das et al.
  infection_probability: 0.004  # [C] the paper's appendix; its table has 0.0064

injecting:
  min_start_age_years: 16  # Das et al.
  max_start_age_years: 32  # Das et al.
  non_injector_visit_probability_per_day: 0.142  # Das et al.
  start_probability_per_visit: 3.5e-5  # [C] refitted to 0.10% injecting; the paper has 2.8e-5 and 1.57e-5
  unemployed_share: 0.166  # Das et al.
  unemployed_share_of_injectors: 0.26  # Das et al.; [C] starts are 0.26 / 0.166 times as frequent, as in its table
  duration_years: 3  # Das et al.
  stops_at_random: false  # Das et al.: every spell is as long
  extra_deaths_per_year: 0  # Das et al. leave these deaths out
  visit_probability_per_day: 0.486  # Das et al.
  group_size: 3  # Das et al.; [A] groups form anew each day
  sharing_probability: 0.41  # Das et al., calibrated
  infection_probability: 0.02  # Das et al.
  quit_on_treatment_probability: 1.0  # [A] from comments in the paper's source
  needle_programme_risk_ratio: 0.79  # Platt, Cochrane review: with high coverage
  opioid_therapy_risk_ratio: 0.5  # Platt, Cochrane review
  opioid_therapy_death_ratio: 1  # Das et al. leave these deaths out

disease:
  acute_days: 180  # Das et al.
  clearance_probability: 0.26  # Das et al.
  symptom_diagnosis_probability: 0.5  # [A] on entering DC or HCC, where there is a survey.diagnosed_share
  probability_per_year:
    f0_to_f1: 0.117  # Chhatwal 2015, as quoted by Das et al.
    f1_to_f2: 0.085  # Chhatwal 2015, as quoted by Das et al.
    f2_to_f3: 0.120  # Chhatwal 2015, as quoted by Das et al.
    f3_to_f4: 0.116  # Chhatwal 2015, as quoted by Das et al.
    f4_to_dc: 0.039  # Chhatwal 2015, as quoted by Das et al.
    f4_to_hcc: 0.014  # Chhatwal 2015, as quoted by Das et al.
    dc_to_hcc: 0.068  # Chhatwal 2015, as quoted by Das et al.
    dc_to_lt: 0.023  # Chhatwal 2015, as quoted by Das et al.
    dc_to_death_first_year: 0.182  # Chhatwal 2015, as quoted by Das et al.
    dc_to_death_later: 0.112  # Chhatwal 2015, as quoted by Das et al.
    hcc_to_lt: 0.040  # Chhatwal 2015, as quoted by Das et al.
    hcc_to_death: 0.427  # Chhatwal 2015, as quoted by Das et al.
    lt_to_death_first_year: 0.116  # Chhatwal 2015, as quoted by Das et al.
    lt_to_death_later: 0.044  # Chhatwal 2015, as quoted by Das et al.
    svr2_to_dc: 0.008  # Chhatwal 2015, as quoted by Das et al.
    svr2_to_hcc: 0.005  # Chhatwal 2015, as quoted by Das et al.
  fibrosis_pace: 1  # Das et al.; a hazard ratio on the four steps from F0 to F4
  cured_dc_hazard_ratio: null  # Das et al.: a cure in DC leads to SVR2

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
  undiagnosed: null  # in F0-F4, for those who do not know: one weight, or f0_f3 and f4
  disability_weights:
    f0_f3: 0  # [A] as for compensated cirrhosis
    f4: 0  # a hepatitis B study's table, doi 10.1186/s12962-020-00219-7
    dc: 0.178  # a hepatitis B study's table, doi 10.1186/s12962-020-00219-7
    hcc: 0.451  # the same table's metastatic phase, [A] for the whole stay
    lt: 0  # [A]
    svr2: 0  # [A] as for compensated cirrhosis

costs:
  per_course: 19000  # [A] a reported price of generic antivirals in India, 2017
  per_course_delivery: 0  # Das et al. leave the visits and tests of a course out
  on_entry:
    f0_f3: 3900  # Das et al., net total; paid on entering F0
    f4: 2900  # Das et al., net total
    dc: 2600  # Das et al., net total
    hcc: 300100  # Das et al., net total
    lt: 2500000  # Das et al., net total
  per_year:
    f0_f3: 11000  # Das et al., net total
    f4: 21700  # Das et al., net total
    dc: 23600  # [C] the paper's total; its items add to 21,800
    hcc: 50600  # Das et al., net total
    lt: 24000  # Das et al., net total
    svr2: 0  # [A]
  in_care_share:
    f0_f3: 1  # [A] of the diagnosed, where there is a survey.diagnosed_share
    f4: 1  # [A] of the diagnosed, where there is a survey.diagnosed_share
    dc: 1  # [A] of the diagnosed, where there is a survey.diagnosed_share
    hcc: 1  # [A] of the diagnosed, where there is a survey.diagnosed_share
    lt: 1  # [A] of the diagnosed, where there is a survey.diagnosed_share
    svr2: 1  # [A] of the diagnosed, where there is a survey.diagnosed_share
  per_safer_visit: 0  # Das et al. leave prevention out
  per_needle_programme_year: 0  # Das et al. leave prevention out
  per_opioid_therapy_year: 0  # Das et al. leave prevention out
  per_extra_confirmation: 0  # Das et al. leave the work of finding patients out
  per_extra_start: 0  # Das et al. leave the work of finding patients out
  per_call_back: 0  # Das et al. leave the work of finding patients out
  programme_overhead_share: 0  # Das et al. leave staff, training, supply and monitoring out

work:  # for the productivity gain, which Das et al. leave out
  employed_share: 0  # [A] unknown
  gdp_per_worker: 0  # [A] unknown
  from_age_years: 15  # [A]
  to_age_years: 65  # [A]
  time_lost_share: 0.022  # Younossi 2016: self-reported impairment of 12.5% before a cure, and 10.3% after

screening:
  cost_per_round: 0  # for the whole real population; Das et al. leave screening out
  cost_per_antibody_test: 0  # Das et al. leave screening out
  cost_per_rna_test: 0  # Das et al. leave screening out
  cost_per_drive_year: 0  # for the whole real population; Das et al. leave screening out
  antibody_sensitivity: 0.974  # Khuroo 2015: rapid tests
  routine_yield_ratio: 1  # [A] routine tests are at random
  direct_treatment_pays: false  # Das et al. leave the work of finding patients out

care:  # what the region does now; any number may be a path, such as {2027: 0.1, 2030: 0.5}
  tests_per_person_year: 0  # Das et al. have rounds alone
  drives: {}  # by name: share_per_year, from_age_years, to_age_years, injectors_only, repeat
  confirmation_probability: 1  # Das et al. have rounds alone
  start_probability: 0  # Das et al. have rounds alone
  return_per_year: 0  # Das et al. have rounds alone
  retreat: false  # Das et al. have rounds alone
  direct_share_per_year: 0  # Das et al. have rounds alone
  direct_courses_per_year: 0  # Das et al. have rounds alone
  direct_priority: []  # Das et al. have rounds alone
  direct_cirrhosis_share: null  # Das et al. have rounds alone
  direct_injector_share: null  # Das et al. have rounds alone
  clinic_risk_reduction: 0  # Das et al. have rounds alone
  needle_programme_coverage: 0  # Das et al. have rounds alone
  opioid_therapy_coverage: 0  # Das et al. have rounds alone

intervals: {}  # for uncertainty=inputs, the 95% interval of any number, such as costs.per_course: [9000, 25000]

calibration:
  years: 1  # after a survey start, when the targets apply; a burn-in uses its own length
  targets:
    antibody_prevalence: 0.036  # Sood 2018, as quoted by Das et al.
    rna_prevalence: 0.026  # Sood 2018, as quoted by Das et al.
    idu_prevalence: 0.001  # Sood 2018, as quoted by Das et al.
    clinic_share: null  # of all infections since day 0
    incidence_per_person_year: null  # in the last year
  observations: {}  # by name: outcome, year, value, interval, from_age_years, to_age_years
  uncertainty: null  # of the fit, which study=calibrate writes where there are observations
  parameters:
    clinic_infection: {key: clinics.infection_probability, bounds: [0.002, 0.007]}  # [A]
    injecting_start: {key: injecting.start_probability_per_visit, bounds: [1.0e-5, 6.0e-5]}  # [A]
    needle_sharing: {key: injecting.sharing_probability, bounds: [0.2, 0.504]}  # [A]; the upper bound is the paper's
