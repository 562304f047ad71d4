defaults:
  - uptake@uptake
  - timing@timing
  - validate@validation
  - _self_

name: paper
