"""Lower risk with safer clinics, needle programmes and opioid therapy."""

from hcvjax.model.machinery.draws import RandomNumbers, Streams
from hcvjax.model.rules.exposure import Contacts
from hcvjax.model.state.clock import Period
from hcvjax.model.state.parameters import InjectingRates, LeverValues
from hcvjax.model.state.random_numbers import Draw


def with_safer_clinics(
    levers: LeverValues, streams: Streams, contacts: Contacts, period: Period
) -> Contacts:
    """Return the contacts, with a share of the clinic visits made safe.

    Each visit is made safe by its own random number, so that strategies share all the other visits.
    """
    visits = contacts.visits
    rng = RandomNumbers(streams, visits.person, period.first_day + visits.day)
    is_safe = rng.uniform(Draw.VISIT_MADE_SAFE) < levers.clinic_risk_reduction
    return contacts._replace(visits=visits.only(~is_safe))


def with_harm_reduction(levers: LeverValues, injecting: InjectingRates) -> InjectingRates:
    """Return the rates of injecting, with every injector's risk lowered alike."""
    needles = 1 - levers.needle_programme_coverage * (1 - injecting.needle_programme_risk_ratio)
    therapy = 1 - levers.opioid_therapy_coverage * (1 - injecting.opioid_therapy_risk_ratio)
    return injecting._replace(needle_risk_per_day=injecting.needle_risk_per_day * needles * therapy)
