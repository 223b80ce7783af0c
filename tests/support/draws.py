"""How many examples Hypothesis draws for a test that needs more or fewer than most."""

import math

from hypothesis import settings


def draws(count):
    """That many in the thorough profile, and in proportion in another."""
    share = settings().max_examples / settings.get_profile("thorough").max_examples
    return settings(max_examples=math.ceil(count * share))
