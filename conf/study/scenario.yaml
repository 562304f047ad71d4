name: scenario
focus: null  # the strategy that the report describes in full; null is that with the highest net benefit
explain: true  # simulate what each change of that strategy contributes, and what transmission does
