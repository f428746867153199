"""A second ray tracer, sharing no code or formulation with the product's: bisection on the ray parameter."""

import numpy as np


def thickness(top_km, a_km, b_km):
    """Of each layer between two depths, along a last axis."""
    tops, bottoms = np.append(-np.inf, top_km[1:]), np.append(top_km[1:], np.inf)
    upper, lower = np.minimum(a_km, b_km)[..., None], np.maximum(a_km, b_km)[..., None]
    return np.clip(np.minimum(bottoms, lower) - np.maximum(tops, upper), 0, None)


def direct_time(top_km, velocity, distance_km, source_km, receiver_km):
    h = thickness(top_km, source_km, receiver_km)
    level = velocity[np.searchsorted(top_km[1:], source_km)]
    fastest = np.where(h.sum(-1) > 0, np.where(h > 0, velocity, 0).max(-1), level)
    low, high = np.zeros(distance_km.shape), 1 / fastest
    for _ in range(55):
        p = (low + high) / 2
        sine = np.where(h > 0, np.minimum(p[..., None] * velocity, 1 - 1e-16), 0)
        short = (h * sine / np.sqrt(1 - sine**2)).sum(-1) < distance_km
        low, high = np.where(short, p, low), np.where(short, high, p)
    return low * distance_km + (h * np.sqrt(np.clip(velocity**-2 - low[..., None] ** 2, 0, None))).sum(-1)


def head_time(top_km, velocity, layer, distance_km, source_km, receiver_km):
    """Along the layer's top if it lies below both ends, along its base if above; infinite where there is none."""
    below = (
        top_km[layer] >= np.maximum(source_km, receiver_km) if layer else np.zeros(distance_km.shape, bool)
    )
    base_km = top_km[layer + 1] if layer + 1 < len(top_km) else np.inf
    above = base_km <= np.minimum(source_km, receiver_km)
    face = np.where(above, base_km, top_km[layer])
    h = thickness(top_km, source_km, face) + thickness(top_km, receiver_km, face)
    slower = velocity < velocity[layer]
    sine = np.where(slower, velocity / velocity[layer], 0)
    cosine = np.sqrt(1 - sine**2)
    exists = (below | above) & ~((h > 0) & ~slower).any(-1) & (distance_km >= (h * sine / cosine).sum(-1))
    return np.where(exists, distance_km / velocity[layer] + (h * cosine / velocity).sum(-1), np.inf)


def travel_time(model, phase, distance_km, source_km, receiver_km):
    """For one phase name: P, S, Pg, Sg, Pn or Sn."""
    ends = np.broadcast_arrays(*(np.asarray(each, float) for each in (distance_km, source_km, receiver_km)))
    velocity = model.vs if phase[0] == "S" else model.vp
    if phase[1:] == "n":
        return head_time(model.top_km, velocity, model.moho, *ends)
    # Pg and Sg stay in the upper crust. Where that ends is the model's to say, and has tests of its own.
    floor = (model.lower_crust or model.moho) if phase[1:] == "g" else None
    layers = range(floor or len(velocity))
    heads = [head_time(model.top_km, velocity, layer, *ends) for layer in layers]
    return np.min([direct_time(model.top_km, velocity, *ends), *heads], axis=0)
