"""Try the strategy in focus without its changes that cost more than their gain is worth."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from hcvjax._errors import series_of
from hcvjax.engine.runner import Engine
from hcvjax.inputs import strategy_file
from hcvjax.outcomes import changes
from hcvjax.outcomes.results import Results
from hcvjax.report.document import Note
from hcvjax.schema.levers import TitledLevers
from hcvjax.schema.policy import Policy
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.findings import InputFile

FILE_NAME = "trimmed.yaml"


class Trimmed(NamedTuple):
    """A strategy with its wasteful changes left as in current care."""

    policy: Policy
    left_out: str  # in words

    @property
    def note(self) -> Note:
        """Return the note for this plan's own brief."""
        text = f"The trimmed plan leaves {self.left_out} as today: changing that is poor value."
        return Note("Left out", text, is_vital=True)

    @property
    def offer(self) -> Note:
        """Return the note for the brief of the whole strategy."""
        text = f"It would do better with {self.left_out} left as today, as in {FILE_NAME}."
        return Note("Room to improve", text, is_vital=True)

    @property
    def file(self) -> InputFile:
        assert self.policy.levers
        levers = self.policy.levers.stated_levers()
        plan = TitledLevers.model_construct(**levers, title=self.policy.title)
        return InputFile("strategy_file", strategy_file.as_text({self.policy.treatment: plan}))

    def joined_to(self, results: Results, engine: Engine) -> Results:
        """Return the results with one more column, simulated on the same draws."""
        run = results.experiment
        own = engine.simulate(replace(run, name="Trimmed plan", policies=(self.policy,)))
        columns = [*((results, k) for k in range(len(run.policies))), (own, 0)]
        return Results.joined(replace(run, policies=(*run.policies, self.policy)), columns)


def trimmed(run: Experiment, whole: Policy, parts: pd.DataFrame | None) -> Trimmed | None:
    """Return a strategy less its wasteful `parts`, unless it has none or the run has that plan."""
    if parts is None or whole.levers is None or not parts["is_better_without"].any():
        return None
    # Two changes that do one job are each needless only beside the other. So the worst goes, and
    # with it only those whose own part of the net benefit is a loss.
    benefit = parts.set_index("change").query("is_better_without")["net_benefit"]
    wasteful = list(benefit.index[(benefit < 0) | (benefit == benefit.min())])
    levers = changes.only(whole.levers, set(parts["change"]) - set(wasteful))
    care = run.config.setting.current_care
    if any(x.levers and x.levers.beyond(care) == levers.beyond(care) for x in run.policies):
        return None
    policy = whole
    while any(policy.treatment == x.treatment or policy.title == x.title for x in run.policies):
        name, title = f"{policy.treatment}_trimmed", f"{policy.title} (trimmed)"
        policy = replace(policy, treatment=name, own_title=title, levers=levers, is_trimmed=True)
    return Trimmed(policy, series_of(map(changes.in_words, wasteful)))
