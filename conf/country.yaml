# What every country's setting shares. The rest is worked out from conf/data/countries/.
start: survey
illustrative: true
currency: USD
price_year: 2023  # that of GDP and of the antivirals' price
start_year: 2027  # [A] the first year for which a programme can still be planned
horizon_year: 2050  # [A] most of what prevention gains comes after a programme's end

figures:
  older_prevalence_ratio: 2.6  # [A] the geometric middle of its range
  cured_cirrhosis_ratio: 1.7  # [A] programmes treated cirrhosis first

survey:
  reachable_share: 0.7  # [A]
  new_dc_share: 0.24  # [derived] the chain gives 0.21 to 0.25 at the ages and paces of five countries
  adds_cured: true  # [derived] our antibodies follow from those still infected; any that you give count the cured
  # Only their pattern is used, and the fit tilts it.
  from_age_years: [0, 19, 30, 40, 50, 60]  # [A] as in Punjab: Sood 2018
  antibody_prevalence: [0.007, 0.017, 0.043, 0.062, 0.058, 0.043]  # [A] as in Punjab: Sood 2018
  rna_prevalence: [0.004, 0.012, 0.031, 0.047, 0.045, 0.027]  # [A] as in Punjab: Sood 2018

injecting:
  duration_years: 17.5  # [A] from one setting: PMC8133359
  stops_at_random: true  # [A] as in published models of injecting
  group_size: 2  # [A] risk follows prevalence, as in the Burnet Institute's model
  extra_deaths_per_year: 0.0219  # Mathers 2013: 2.35 deaths per 100 years, 14.7 times the public's
  opioid_therapy_death_ratio: 0.47  # Santo 2021
  quit_on_treatment_probability: 0  # [A]

disease:
  probability_per_year:
    dc_to_lt: 0.001  # [A] transplants are rare
    hcc_to_lt: 0.001  # [A] transplants are rare
  cured_dc_hazard_ratio: 0.5  # the Burnet Institute's model; 0.40 in doi 10.1186/s12879-022-07076-0

cure:
  probability:
    f0_f3: 0.952  # Zhuang 2021: genotype 3, in practice
    f4_genotype_3: 0.894  # Zhuang 2021: genotype 3, in practice
    f4_other_genotypes: 0.894  # [A] as for genotype 3

utilities:
  by_stage:
    f0_f3: 0.955  # Saeed 2020: 0.751, over the 0.786 of the cured
    f4: 0.854  # Saeed 2020: 0.671, over the 0.786 of the cured
    dc: 0.766  # Saeed 2020: 0.602, over the 0.786 of the cured
    hcc: 0.842  # Saeed 2020: 0.662, over the 0.786 of the cured

care:
  retreat: true  # [A] a country's count of courses has those after a failure in it
  needle_programme_coverage: 0  # [A] none, as no figure is held
  opioid_therapy_coverage: 0  # [A] none, as no figure is held

# The prices of tests and services are those of the poorest countries.
screening:
  routine_yield_ratio: 3  # [A] health services test those at risk first
  direct_treatment_pays: true  # [A] for tests at random, once the diagnosed are used up
  cost_per_antibody_test: 3  # [A] the geometric middle of its range
  cost_per_rna_test: 20  # [A] 14 to 31 when delivered in Pakistan (PMC8525773)

# The costs of care are multiples of GDP a person.
costs:
  per_course_delivery: 106  # the visits and laboratory tests of a course in Karachi (PMC8525773)
  per_safer_visit: 0.1  # [A]
  per_needle_programme_year: 100  # [A] an indicative cost in low- and middle-income countries, 2007
  per_opioid_therapy_year: 360  # [A] as in Viet Nam (Tran 2013)
  per_extra_confirmation: 10  # [A] tracing one person, or taking a sample on the spot
  per_extra_start: 20  # [A] tracing and counselling one person
  per_call_back: 30  # [A] tracing several people for each who comes
  programme_overhead_share: 0.15  # [A] staff, training, supply and monitoring
  in_care_share:
    f0_f3: 0.2  # [A]
    f4: 0.5  # [A]
    svr2: 0.5  # [A]
  on_entry:
    f0_f3: 0.034  # [A] the costs of Das et al., rising as services do
    f4: 0.025  # [A] the costs of Das et al., rising as services do
    dc: 0.023  # [A] the costs of Das et al., rising as services do
    hcc: 2.6  # [A] the costs of Das et al., rising as services do
    lt: 22  # [A] the costs of Das et al., rising as services do
  per_year:
    f0_f3: 0.014  # the geometric mean of studies in up to six countries (piaTool; PMC8525773)
    f4: 0.033  # the geometric mean of studies in up to six countries (piaTool; PMC8525773)
    dc: 0.39  # the geometric mean of studies in up to six countries (piaTool; PMC8525773)
    hcc: 0.27  # the geometric mean of studies in up to six countries (piaTool; PMC8525773)
    svr2: 0.033  # [A] followed up as cirrhosis is
    lt: 0.21  # [A] the cost of Das et al., in step with GDP

# These are 95% intervals. Inputs without one have the distributions of conf/study/psa.yaml.
intervals:
  figures:
    older_prevalence_ratio: [1, 7]  # [A] from no rise with age, to that in one district of Cambodia (Lynch 2021)
    cured_cirrhosis_ratio: [1, 3]  # [A]
    newly_diagnosed_share: [0.2, 0.8]  # [A]
    earlier_infections_ratio: [0.67, 1.5]  # [A]
  survey:
    reachable_share: [0.4, 0.9]  # [A]
  clinics:
    people_per_professional: [360, 9000]  # [A] fewer make risk follow prevalence, and more make it level off
  injecting:
    duration_years: [8, 24]  # [A] from the UK's 8 to 15, to the 11 to 24 of PMC8133359
  utilities:
    by_stage:
      f0_f3: [0.89, 0.99]  # [A] McDonald 2013 found losses of 0.03 and 0.09
      f4: [0.75, 0.93]  # [A]
      dc: [0.55, 0.87]  # [A]
      hcc: [0.55, 0.92]  # [A]
  screening:
    routine_yield_ratio: [1.5, 6]  # [A]
    cost_per_antibody_test: [1, 8.4]  # from the cheapest kit (WHO 2020), to a test delivered in Pakistan (PMC8525773)
    cost_per_rna_test: [5, 31]  # from Egypt's kit, to a test delivered in Pakistan (PMC8525773)
  work:
    time_lost_share: [0, 0.05]  # from none, to the excess of diagnosed patients over controls (DiBonaventura 2011)
  costs:
    programme_overhead_share: [0.05, 0.3]  # [A]
    per_needle_programme_year: [23, 463]  # from UNAIDS's lowest (Wilson 2015), to the mean in Killion 2023
    per_opioid_therapy_year: [109, 1000]  # [A] from the lowest seen, in China, to about twice Kenya's
    per_year:
      f0_f3: [0.005, 0.049]  # the lowest and highest of those studies
      f4: [0.014, 0.125]  # the lowest and highest of those studies
      dc: [0.19, 0.98]  # the lowest and highest of those studies
      hcc: [0.07, 1.0]  # the lowest and highest of those studies
      svr2: [0.014, 0.125]  # the lowest and highest of those studies
    in_care_share:
      f0_f3: [0.05, 0.5]  # [A]
      f4: [0.2, 0.8]  # [A]
      svr2: [0.2, 0.8]  # [A]
