from itertools import combinations

import numpy as np
import pytest

from sim.social_force import forces as fast
from sim.social_force.pairs import list_pairs
from tests.sim.social_force.crowds import frozen_crowd, sees, vectors

A, B, K, ETA = 430, 0.085, 50_000, 55_000


def circles(walker, body, shape):
    centre = np.array([walker["x"], walker["y"]])
    if shape == "circle":
        return [(centre, walker["half_width"])]
    shoulder = 0.63 * walker["half_width"] * np.array([-walker["facing_y"], walker["facing_x"]])
    arm = 0.37 * walker["half_width"]
    return [(centre, body["half_depth"]), (centre + shoulder, arm), (centre - shoulder, arm)]


def slow_force(offset, radii, velocity, mass):
    """The social part and the contact part, for the given relative velocity and reduced mass."""
    normal = offset / np.linalg.norm(offset)
    tangent, overlap = np.array([-normal[1], normal[0]]), radii - np.linalg.norm(offset)
    friction = min(ETA * max(overlap, 0), 0.4 * mass / 0.01)
    contact = K * max(overlap, 0) * normal - friction * (velocity @ tangent) * tangent
    return A * np.exp(min(overlap / B, 2)) * normal, contact


def listed(walk, forces):
    forces = forces._replace(pairs=np.empty(5000, forces.pairs.dtype))
    assert list_pairs(walk.site, walk.crowd, forces)
    return forces


@pytest.mark.parametrize("shape", ["circle", "ellipse"])
@pytest.mark.parametrize("seed", range(3))
def test_forces_between_bodies_match_all_pairs(seed, shape):
    walk, forces = frozen_crowd(seed, shape)
    forces = listed(walk, forces)
    fast.add_body_forces(walk.crowd, forces)

    walkers, mass = walk.crowd.walkers, walk.people.mass
    places, velocities = vectors(walkers, "x", "y"), vectors(walkers, "vx", "vy")
    parts = [circles(walker, body, shape) for walker, body in zip(walkers, forces.bodies, strict=True)]
    expected, left_out, loads = np.zeros_like(places), np.zeros(len(places)), np.zeros(len(places))
    for i, j in combinations(range(len(places)), 2):
        if np.linalg.norm(places[i] - places[j]) < 1.6 and sees(walk, places[i], places[j]):
            options = [(p - q, r + s) for p, r in parts[i] for q, s in parts[j]]
            offset, radii = min(options, key=lambda option: np.linalg.norm(option[0]) - option[1])
            reduced = mass[i] * mass[j] / (mass[i] + mass[j])
            social, contact = slow_force(offset, radii, velocities[i] - velocities[j], reduced)
            expected[i] += social + contact
            expected[j] -= social + contact
            loads[[i, j]] += K * max(radii - np.linalg.norm(offset), 0)
            left_out[[i, j]] += np.linalg.norm(social) * (np.linalg.norm(social) < A * np.exp(-6))

    error = np.linalg.norm(vectors(forces.bodies, "fx", "fy") - expected, axis=1)
    assert loads.max() > 5000
    assert np.all(error <= left_out + 0.05)
    assert forces.bodies["tick_load"] == pytest.approx(loads, abs=0.05)


@pytest.mark.parametrize("shape", ["circle", "ellipse"])
@pytest.mark.parametrize("seed", range(3))
def test_wall_forces_come_once_from_each_locally_nearest_point(seed, shape):
    walk, forces = frozen_crowd(seed, shape)
    forces = listed(walk, forces)
    fast.add_wall_forces(walk.site, walk.crowd, forces)

    walls = walk.layout.levels[0].walls
    starts, spans = walls[:, :2], walls[:, 2:] - walls[:, :2]
    touching = 0
    for walker, body, mass in zip(walk.crowd.walkers, forces.bodies, walk.people.mass, strict=True):
        centre = np.array([walker["x"], walker["y"]])
        shares = ((centre - starts) * spans).sum(axis=1) / (spans**2).sum(axis=1)
        sides = spans[:, 0] * (centre - starts)[:, 1] - spans[:, 1] * (centre - starts)[:, 0]
        social, contact = np.zeros(2), np.zeros(2)
        for index, (start, span, share) in enumerate(zip(starts, spans, shares, strict=True)):
            before = np.flatnonzero((walls[:, 2:] == start).all(axis=1))
            is_face = 0 <= share <= 1 and sides[index] > 0
            is_corner = share < 0 and all(shares[before] > 1) and max(sides[[index, *before]]) > 0
            if not (is_face or is_corner):
                continue
            normal = np.array([-span[1], span[0]]) / np.linalg.norm(span)
            options = [
                (((p - start) @ normal + 1) * normal, r + 1) if is_face else (p - start, r)
                for p, r in circles(walker, body, shape)
            ]
            offset, radius = min(options, key=lambda option: np.linalg.norm(option[0]) - option[1])
            one, other = slow_force(offset, radius, np.array([walker["vx"], walker["vy"]]), mass)
            social, contact = social + one, contact + other
        touching += contact.any()
        assert [body["wall_fx"], body["wall_fy"]] == pytest.approx(social, abs=2.5)
        assert [body["fx"], body["fy"]] == pytest.approx(contact, abs=0.05)
    assert touching >= 3


def test_exp_is_accurate_over_its_range():
    x = np.linspace(-12, 2, 300, dtype=np.float32)
    assert [fast.exp(value) for value in x] == pytest.approx(np.exp(x.astype(float)), rel=2e-3)
    assert [fast.exp(value) for value in x[x > -6]] == pytest.approx(
        np.exp(x[x > -6].astype(float)), rel=1e-5
    )


def test_a_push_on_the_left_arm_turns_the_body_left_side_back():
    walk, forces = frozen_crowd(0, "ellipse", count=2)
    walkers = walk.crowd.walkers
    walkers["facing_x"], walkers["facing_y"], walkers["vx"], walkers["vy"] = 1, 0, 0, 0
    left_arm = 0.63 * walkers["half_width"][0]
    reach = 0.37 * walkers["half_width"][0] + forces.bodies["half_depth"][1]
    walkers["x"], walkers["y"] = [1.5, 1.5 + reach - 0.01], [2.5, 2.5 + left_arm + 0.1]
    walk.begin(1.2)
    walkers["x"][1] -= 0.05
    fast.add_body_forces(walk.crowd, listed(walk, forces))
    assert forces.bodies["fx"][0] < 0
    assert forces.bodies["torque"][0] > 0
