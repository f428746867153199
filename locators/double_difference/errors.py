"""The errors of relocated events, relative to their clusters."""

import numpy as np

from locators.double_difference.linking import CATALOGUE, Links
from locators.double_difference.relocation import Relocation
from seisloc_tui.plugin import Context, Floats


def quick_covariances(result: Relocation) -> Floats:
    """Each event's, with its neighbours held where they are."""
    return np.linalg.inv(result.system.own + result.damping[:, :, None] * np.eye(4))


def resampled_covariances(links: Links, result: Relocation, resamples: int, context: Context) -> Floats:
    """Solve again and again with the residuals' signs drawn at random.

    A pick's error enters every catalogue time that uses it, so there it is the pick whose sign is drawn.
    """
    of_picks, rays = links.kind == CATALOGUE, len(links.ray_event)
    trust = result.weights.trust * of_picks
    lean_s = np.bincount(links.ray_a, trust * result.residual_s, rays) - np.bincount(
        links.ray_b, trust * result.residual_s, rays
    )
    uses = np.bincount(links.ray_a, trust, rays) + np.bincount(links.ray_b, trust, rays)
    # The fit took up four of each event's picks.
    picks = np.bincount(links.ray_event, uses > 0, len(links.cluster))[links.ray_event]
    pick_error_s = lean_s / np.sqrt(
        np.maximum(uses * (uses + 1), 1e-9) * np.maximum(1 - 4 / np.maximum(picks, 1), 0.2)
    )

    def resample(number: int) -> Floats:
        context.progress(0.9 + 0.1 * number / resamples, f"resampling {number + 1} of {resamples}")
        rng = context.rng(f"resample {number}")
        drawn_s = pick_error_s * rng.choice([-1, 1], rays)
        flipped_s = result.residual_s * rng.choice([-1, 1], len(of_picks))
        noise_s = np.where(of_picks, drawn_s[links.ray_a] - drawn_s[links.ray_b], flipped_s)
        # The damping stands for the error of the starts, so that is drawn too.
        pull = result.system.pull(noise_s) + np.sqrt(result.damping) * rng.normal(size=result.damping.shape)
        return result.system.solve(pull, result.damping)

    shifts = np.array(context.map(resample, range(resamples)))
    covariance: Floats = np.einsum("rni,rnj->nij", shifts, shifts) / resamples
    return covariance
