# A region for hcvjax. It runs as it stands; replace each example with your own figure.
#   hcvjax setting_file=THIS_FILE study=calibrate
# Whatever you leave out keeps the value of the paper's Punjab, and is marked as borrowed.
# The comment beside a value is its source, and reports quote it. Write [A] for an assumption.
# Write shares as 0.036 or 3.6%, and thousands without commas.
format_version: 1
name: My region
# Set this to false once the values that matter are local.
illustrative: true
start: survey

# Every sum of money below is in this currency, at this year's prices.
currency: INR
price_year: 2023  # [A] example
willingness_to_pay_per_qaly: 341901  # [A] example
# Budgets and cases are scaled to this many people.
real_population: 10000000  # [A] example

people:
  births_per_1000_per_year: 17  # [A] example
  # CSV, aligned text or xlsx, as downloaded. Paths are relative to this file.
  # Give location and year where a file holds several.
  age_table:
    file: hcvjax:wpp2024_population.csv  # [A] example: UN World Population Prospects 2024
    location: India
    year: 2020
  life_table:
    file: hcvjax:wpp2024_death_rates.csv  # [A] example: UN World Population Prospects 2024
    location: India
    year: 2020

survey:
  # One value for all ages, or one for each band.
  from_age_years: [0, 20, 40]
  antibody_prevalence: [1%, 4%, 6%]  # [A] example
  rna_prevalence: [0.7%, 2.9%, 4.3%]  # [A] example
  injecting_prevalence: 0.1%  # [A] example
  injector_antibody_prevalence: 40%  # [A] example
  injector_rna_prevalence: 30%  # [A] example
  # Of the viraemic. Give all eight, adding to 100%.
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
  per_course: 19000  # [A] example
  on_entry:
    f0_f3: 3900  # [borrowed] Das et al.
    f4: 2900  # likewise
    dc: 2600  # likewise
    hcc: 300100  # likewise
    lt: 2500000  # likewise
  per_year:
    f0_f3: 11000  # likewise
    f4: 21700  # likewise
    dc: 23600  # likewise
    hcc: 50600  # likewise
    lt: 24000  # likewise
    svr2: 0  # [A]

calibration:
  # The targets apply this many years after the survey, without treatment.
  years: 1
  # Any of: incidence_per_person_year, antibody_prevalence, rna_prevalence, idu_prevalence, clinic_share.
  targets:
    incidence_per_person_year: 0.15%  # [A] example
    idu_prevalence: 0.1%  # [A] example
  parameters:
    clinic_infection: {key: clinics.infection_probability, bounds: [0.0002, 0.006]}
    injecting_start: {key: injecting.start_probability_per_visit, bounds: [0.00001, 0.00006]}

# The other keys, with their defaults. Remove the first # of a line, and of its headings, to set one.
