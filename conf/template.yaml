# A region for hcvjax. It runs as it stands; replace each example with your own figure.
#   hcvjax setting_file=THIS_FILE study=calibrate
# Whatever you leave out keeps the value of the paper's Punjab, and is marked as borrowed.
# The comment beside a value is its source, and reports quote it, so change the two together.
# Write [A] for an assumption.
# Write shares as 0.036 or 3.6%, and thousands without commas.
format_version: 1
name: My region
# Set this to false once the values that matter are local.
illustrative: true
# Begin with the people that the survey below found, and not with the paper's 50-year burn-in.
start: survey

# Every sum of money below is in this currency, at this year's prices. The examples are in INR.
currency: INR
# With another currency, how much of it makes one INR. That converts the prices that are borrowed.
exchange_rate: null
price_year: 2023  # [A] example
willingness_to_pay_per_qaly: 341901  # [borrowed] Das et al.
# Budgets and cases are scaled to this many people.
real_population: 10000000  # [A] example
health_spending_per_person: 0  # [A] unknown; with it, reports give a budget as a share of it

people:
  size: 40000  # simulated people; auto takes enough that 400 inject
  max_age_years: 103  # [A]
  births_per_1000_per_year: 17  # [A] example
  # CSV, aligned text or a workbook, as downloaded. Paths are relative to this file.
  # hcvjax: marks a table that comes with the package; these hold India and Pakistan.
  # Give location, year, sex or sheet where a file holds several; else delete those lines.
  # encoding overrides the one that is detected. For an odd layout, give header_row: 3,
  # columns: {age: AGE, value: POP} or where: {SEX: 0}; for an odd cohort, allow_unusual: true.
  age_table:
    file: hcvjax:wpp2024_population.csv  # [A] example: UN World Population Prospects 2024
    location: India
    year: 2020
  life_table:
    file: hcvjax:wpp2024_death_rates.csv  # [A] example: UN World Population Prospects 2024
    location: India
    year: 2020
    unit: null  # survivors, rate or probability, the last two also with _per_1000 or _per_100000, where the file does not say

survey:
  # The simulation begins on 1 January of this year.
  year: 2025  # [A] example
  # Of the chronic in F0-F4. Care is paid for only once an infection is known.
  diagnosed_share: 20%  # [A] example
  # Of those, the share who can be found again. The rest need another test.
  reachable_share: 100%  # [A] example
  # Of those with decompensated cirrhosis, the share in its first year, which is the deadliest.
  new_dc_share: 24%  # [A] example
  # One value for all ages, or one for each band.
  from_age_years: [0, 20, 40]
  antibody_prevalence: [1%, 4%, 6%]  # [A] example
  # True if that leaves out those cured before (figures.treated_before), whom a real survey counts.
  adds_cured: false
  rna_prevalence: [0.7%, 2.9%, 4.3%]  # [A] example
  injecting_prevalence: 0.1%  # [A] example
  injector_antibody_prevalence: 40%  # [A] example
  injector_rna_prevalence: 30%  # [A] example
  # Of the viraemic. Give all eight, adding to 100%. Or give stage_shares_by_age in its place: a
  # list with all eight for each band, such as - {acute: 3%, f0: 26%, ...}
  stage_shares:
    acute: 3%  # [A] example
    f0: 26%  # [A] example
    f1: 27%  # [A] example
    f2: 16%  # [A] example
    f3: 12%  # [A] example
    f4: 14%  # [A] example
    dc: 1.5%  # [A] example
    hcc: 0.5%  # [A] example

costs:
  per_course: 19000  # [borrowed] a reported price in India, 2017
  per_course_delivery: 0  # [A] example: the visits and tests that go with a course
  on_entry:
    f0_f3: 3900  # [borrowed] Das et al.
    f4: 2900  # [borrowed] Das et al.
    dc: 2600  # [borrowed] Das et al.
    hcc: 300100  # [borrowed] Das et al.
    lt: 2500000  # [borrowed] Das et al.
  per_year:
    f0_f3: 11000  # [borrowed] Das et al.
    f4: 21700  # [borrowed] Das et al.
    dc: 23600  # [borrowed] Das et al.
    hcc: 50600  # [borrowed] Das et al.
    lt: 24000  # [borrowed] Das et al.
    svr2: 0  # [A]
  # Of the diagnosed: one share, or one for each stage above.
  in_care_share: 100%  # [A] example
  # For one clinic visit that is made safe, and for one injector covered for a year.
  per_safer_visit: 0
  per_needle_programme_year: 0
  per_opioid_therapy_year: 0
  # For each person whom a strategy confirms, starts or calls back beyond current care.
  per_extra_confirmation: 0
  per_extra_start: 0
  per_call_back: 0
  # Staff, training, supply and monitoring, as a share of the programme's other costs.
  programme_overhead_share: 0

# With both of these, a run gives the productivity gain and the return on investment.
work:
  employed_share: 0
  gdp_per_worker: 0
  # from_age_years, to_age_years and time_lost_share may be given too.

# The 95% interval of any number in this file, from which uncertainty=inputs draws it:
# intervals:
#   costs.per_course: [12000, 30000]
# The errors of some of those may go together:
# correlation: {keys: [costs.per_course, costs.per_year.f4], matrix: [[1, 0.5], [0.5, 1]]}

calibration:
  # The targets apply this many years after the survey, under today's care.
  years: 1
  # Any of: incidence_per_person_year, antibody_prevalence, rna_prevalence, clinic_share, and
  # idu_prevalence (the share who inject). Each is one figure for all ages.
  targets:
    incidence_per_person_year: 0.15%  # [A] example
    idu_prevalence: 0.1%  # [A] example
  # Figures from any year, each with its 95% interval. The fit then writes its own uncertainty here.
  # observations:
  #   second_survey: {outcome: rna_prevalence, year: 2029, from_age_years: 18, value: 1.8%, interval: [1.3%, 2.4%]}
  #   deaths: {outcome: liver_deaths, year: 2027, value: 900, interval: [600, 1300]}
  parameters:
    clinic_infection: {key: clinics.infection_probability, bounds: [0.0002, 0.006]}
    injecting_start: {key: injecting.start_probability_per_visit, bounds: [0.00001, 0.00006]}

# The other keys, with their defaults. Remove the first # of a line, and of its headings, to set one.
