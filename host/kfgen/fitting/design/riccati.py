"""The steady-state gain L of the predictor x <- F x + L (y - H x)."""

import numpy as np

from kfgen.errors import KfgenError
from kfgen.fitting.design.model import Model
from kfgen.support import Array

_MOST_DOUBLINGS = 40


def steady_gain(model: Model) -> Array:
    """Solve one model's discrete algebraic Riccati equation."""
    import control  # takes most of a second to load

    transition, observation, process, noise = model.matrices()
    try:
        # The filter's equation is the controller's, transposed. Only Q / R matters.
        *_, gain = control.dare(
            transition.T, observation[:, None], np.diag(process / noise), 1, method="scipy"
        )
    except (np.linalg.LinAlgError, ValueError) as error:
        raise KfgenError(
            f"the Riccati equation has no usable solution ({error}). Try a lower --rate or "
            "another --seed."
        ) from error
    return np.ravel(gain)


def candidate_gains(models: Model) -> Array:
    """The same gains for a whole generation at once, which is ten times quicker.

    Each pass doubles the number of Riccati steps (Anderson 1978, Int. J. Control 28:295).
    """
    transition, observation, process, noise = models.matrices()
    identity = np.eye(len(observation))
    step, information = transition.mT, np.outer(observation, observation)
    covariance = (process / noise[..., None])[..., None] * identity
    for _ in range(_MOST_DOUBLINGS):
        inverse = np.linalg.inv(identity + information @ covariance)
        left = step @ inverse
        information = information + left @ information @ step.mT
        covariance = covariance + step.mT @ covariance @ inverse @ step
        step = left @ step
        if np.abs(step).max() < 1e-4:
            break
    cross = covariance @ observation
    return (transition @ cross[..., None])[..., 0] / (cross @ observation + 1)[..., None]
