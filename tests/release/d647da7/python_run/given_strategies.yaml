format_version: 1
strategies:
  "test all":
    drives:
      all:
        share_per_year:
          2022: 0.2
          2024: 0.5
