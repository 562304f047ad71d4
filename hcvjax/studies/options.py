"""What the options of several studies share."""

from typing import Annotated, ClassVar

from pydantic import Field

from hcvjax.inputs.fields import Section, Share, ascending, between

Uptakes = Annotated[tuple[Share, ...], ascending]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
Several = Annotated[int, between(2, 10**7, whole=True)]
SCHEDULE_KEYS = ("treatment", "treatment.camp_years")


class Options(Section):
    ignores: ClassVar[tuple[tuple[str, ...], str]] = ((), "")
