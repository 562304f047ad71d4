"""The schema says what a run can be told: each key's kind, unit, label and checks."""
