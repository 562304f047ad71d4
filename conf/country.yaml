# What every country's setting shares. The rest is worked out from conf/data/countries/.
start: survey
illustrative: true
currency: USD
price_year: 2023  # that of GDP and of the antivirals' price
start_year: 2027  # [A] the first year for which a programme can still be planned
horizon_year: 2050  # [A] most of what prevention gains comes after a programme's end

survey:
  # Only their pattern is used.
  from_age_years: [0, 19, 30, 40, 50, 60]  # [A] as in Punjab: Sood 2018
  antibody_prevalence: [0.007, 0.017, 0.043, 0.062, 0.058, 0.043]  # likewise
  rna_prevalence: [0.004, 0.012, 0.031, 0.047, 0.045, 0.027]  # likewise

injecting:
  duration_years: 17.5  # [A] from one setting: PMC8133359
  stops_at_random: true  # [A] as in published models of injecting
  extra_deaths_per_year: 0.0219  # Mathers 2013: 2.35 deaths per 100 years, 14.7 times the public's
  opioid_therapy_death_ratio: 0.47  # Santo 2021
  quit_on_treatment_probability: 0  # [A]

disease:
  probability_per_year:
    dc_to_lt: 0.001  # [A] transplants are rare
    hcc_to_lt: 0.001  # likewise
  cured_dc_hazard_ratio: 0.5  # the Burnet Institute's model; 0.40 in doi 10.1186/s12879-022-07076-0

cure:
  probability:
    f0_f3: 0.952  # Zhuang 2021: genotype 3, in practice
    f4_genotype_3: 0.894  # likewise
    f4_other_genotypes: 0.894  # [A] as for genotype 3

utilities:
  by_stage:
    f0_f3: 0.955  # Saeed 2020: 0.751, over the 0.786 of the cured
    f4: 0.854  # Saeed 2020: 0.671, over the 0.786 of the cured
    dc: 0.766  # Saeed 2020: 0.602, over the 0.786 of the cured
    hcc: 0.842  # Saeed 2020: 0.662, over the 0.786 of the cured

care:
  confirmation_probability: 0.525  # [A] as in Delhi's clinics that refer: Markby et al., PMC9299915
  return_per_year: 0.02  # [A]

# The prices of tests, of a safer visit and of work with patients are those of the poorest countries.
screening:
  cost_per_antibody_test: 2  # [A]
  cost_per_rna_test: 20  # [A]

# The costs of care and those of an injector's year are multiples of GDP a person.
costs:
  per_safer_visit: 0.1  # [A]
  per_needle_programme_year: 0.03  # [A]
  per_opioid_therapy_year: 0.15  # [A]
  per_extra_confirmation: 10  # [A] tracing one person, or taking a sample on the spot
  per_extra_start: 20  # [A] tracing and counselling one person
  per_call_back: 30  # [A] tracing several people for each who comes
  in_care_share:
    f0_f3: 0.2  # [A]
    f4: 0.5  # [A]
  on_entry:
    f0_f3: 0.034  # [A] the costs of Das et al., in step with GDP
    f4: 0.025  # likewise
    dc: 0.023  # likewise
    hcc: 2.6  # likewise
    lt: 22  # likewise
  per_year:
    f0_f3: 0.097  # [A] the costs of Das et al., in step with GDP
    f4: 0.19  # likewise
    dc: 0.21  # likewise
    hcc: 0.44  # likewise
    lt: 0.21  # likewise

# These are 95% intervals. Inputs without one have the distributions of conf/study/psa.yaml.
intervals:
  figures:
    injector_incidence_ratio: [0.5, 2]  # [A]
    earlier_infections_ratio: [0.67, 1.5]  # [A]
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
  care:
    confirmation_probability: [0.3, 0.8]  # [A]
    return_per_year: [0.005, 0.15]  # [A]
  costs:
    in_care_share:
      f0_f3: [0.05, 0.5]  # [A]
      f4: [0.2, 0.8]  # [A]
