accounting: standard  # or published, our inference of the paper's own, for reproduction only
cost_discount_rate_per_year: 0.03  # Das et al.
health_discount_rate_per_year: 0.03  # Das et al.
follow_up_years: 0  # Das et al.: transmission stops with the last round
return_on_investment: null  # given wherever the setting has figures for work; true insists, and false leaves it out
