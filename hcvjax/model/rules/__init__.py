"""The model's rules, in the order of Das et al. and under their names.

Agent interaction environments and ancillary dynamics
    demographics          Births, and deaths from other causes.
    medical_environment   Infection at clinics.
    social_environment    Who injects drugs.
    needles               Infection by shared needles.
    exposure              Who is at risk, and who is a source, in both environments.
    transmission          The daily rule that turns exposure into infection.
    infections            Each new infection, from the day that it takes hold.
Disease progression module
    progression           The liver's yearly Markov chain.
    prognosis             What becomes of an infection, with a cure or without.
Treatment module
    treatment             Antivirals, and the rounds that give them.
Beyond the paper
    screening             Diagnosis.
    care                  From a diagnosis to a course.
    direct_treatment      A fixed number of courses.
    prevention            Safer clinics, needle programmes and opioid therapy.
    injecting_deaths      Deaths from injecting.

`timing` draws the days of rare events for several of these.
"""
