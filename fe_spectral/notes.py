"""What a user has to be told although nothing has failed: one line each, on the logger ``fe_spectral``.

Both kinds are logged as warnings, so that Python shows them even where logging has not been set up.
"""

import logging

log = logging.getLogger("fe_spectral")


def assumed(source: object, assumption: str) -> None:
    """Say what was taken for granted about the file ``source``, and if there is one, the key that overrides it."""
    log.warning("note: %s: %s", source, assumption)


def warn(concern: str) -> None:
    """Say why the result may not be the one that the user is after."""
    log.warning("warning: %s", concern)
