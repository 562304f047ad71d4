"""Name every random number, so that all policies have common random numbers."""

from enum import IntEnum, unique


@unique
class Draw(IntEnum):
    """A name's number picks its stream, and so fixes results.

    Give a new name any free number under `draws.KEYS`, and never change an old one.
    """

    # These are drawn once for a person.
    AGE_IN_YEARS = 0
    BIRTHDAY = 1
    LIFESPAN = 16
    EMPLOYMENT = 32
    INITIAL_STAGE = 48
    DAYS_INTO_STAGE = 49
    NEW_IN_DC = 50
    DAYS_INTO_SPELL = 64
    # These are drawn once for a spell of injecting.
    SPELL_LENGTH = 65
    FATAL_INJECTING = 66
    # These are drawn for each clinic visit in a step.
    VISIT_HAPPENS = 80
    VISITOR = 81
    VISITOR_FINE = 82
    VISIT_DAY = 83
    PROFESSIONAL_SEEN = 84
    # This is drawn for a professional on one day.
    CARRIERS_NEEDED = 96
    # These are drawn for each start of injecting in a step.
    START_HAPPENS = 112
    STARTING_PERSON = 113
    STARTING_PERSON_FINE = 114
    START_DAY = 115
    START_TAKEN_UP = 116
    # This is drawn for an injector in each step.
    NEEDLE_THRESHOLD = 128
    # These are drawn for each infection.
    YEARS_IN_F0 = 144
    YEARS_IN_F1 = 145
    YEARS_IN_F2 = 146
    YEARS_IN_F3 = 147
    YEARS_IN_F4 = 148
    WAY_OUT_OF_F4 = 149
    YEARS_IN_DC = 150
    WAY_OUT_OF_DC = 151
    YEARS_IN_HCC = 152
    WAY_OUT_OF_HCC = 153
    YEARS_IN_LT = 154
    CLEARANCE = 155
    ASSIGNMENT = 160
    ROUNDS_MISSED = 161
    GENOTYPE = 162
    RESPONSE = 163
    QUITTING = 164
    YEARS_IN_SVR2 = 176
    WAY_OUT_OF_SVR2 = 177
    YEARS_IN_DC_AFTER_CURE = 178
    WAY_OUT_OF_DC_AFTER_CURE = 179
    YEARS_IN_HCC_AFTER_CURE = 180
    WAY_OUT_OF_HCC_AFTER_CURE = 181
    YEARS_IN_LT_AFTER_CURE = 182
    LATER_YEARS_IN_DC_AFTER_CURE = 183
    KNOWN_AT_SURVEY = 192
    DC_FOUND = 193
    HCC_FOUND = 194
    STARTS_TREATMENT = 195
    ROUTINE_TEST = 208
    RETURN = 209
    DIRECT_TREATMENT = 210
    # These are drawn for a person on a given day.
    RETREATMENT = 211
    LOTTERY = 212
    VISIT_MADE_SAFE = 213
    # This is drawn for a group in each year.
    SHARE_OF_COURSES = 214
    # These are drawn for a person in each drive.
    PLACE_IN_DRIVE = 224
    RNA_TEST = 225
