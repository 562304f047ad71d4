"""When, and how often, should treatment be offered?"""
