from itertools import combinations

import numpy as np
import pytest

from sim.social_force import forces as fast
from sim.social_force import records
from sim.social_force.pairs import list_pairs
from sim.social_force.swarm import load_swarm
from tests.sim.social_force.crowds import frozen_crowd, sees, vectors

A, B, K, ETA = 430, 0.085, 50_000, 55_000


def circles(walker, shape):
    centre = np.array([walker["x"], walker["y"]])
    if shape == "circle":
        return [(centre, walker["half_width"])]
    shoulder = 0.63 * walker["half_width"] * np.array([-walker["facing_y"], walker["facing_x"]])
    arm = 0.37 * walker["half_width"]
    return [(centre, walker["half_width"] * 0.28 / 0.46), (centre + shoulder, arm), (centre - shoulder, arm)]


def slow_force(offset, radii, velocity, mass):
    """The social part and the contact part, for the given relative velocity and reduced mass."""
    normal = offset / np.linalg.norm(offset)
    tangent, overlap = np.array([-normal[1], normal[0]]), radii - np.linalg.norm(offset)
    friction = min(ETA * max(overlap, 0), 0.4 * mass / 0.01)
    contact = K * max(overlap, 0) * normal - friction * (velocity @ tangent) * tangent
    return A * np.exp(min(overlap / B, 2)) * normal, contact


def fast_forces(walk, forces, walls):
    """The swarm's rows for each walker after one pass, over the pairs with walls or those between people."""
    forces = forces._replace(
        ends=np.empty(5000, records.ENDS), pairs=records.blocks_for(5000, records.PAIR_BLOCK)
    )
    load_swarm(walk.crowd, forces, 0.0)
    assert list_pairs(walk.site, walk.crowd, forces)
    forces.constants["body_pairs" if walls else "pairs"] = 0 if walls else forces.constants["body_pairs"]
    fast.add_forces(forces)
    slots = np.argsort(walk.crowd.spots["walker"][: len(forces.bodies)])
    places = slots // records.BLOCK * records.SWARM_BLOCK + slots % records.BLOCK
    return lambda *rows: np.column_stack([forces.swarm[places + row] for row in rows])


@pytest.mark.parametrize("shape", ["circle", "ellipse"])
@pytest.mark.parametrize("seed", range(3))
def test_forces_between_bodies_match_all_pairs(seed, shape):
    walk, forces = frozen_crowd(seed, shape)
    rows = fast_forces(walk, forces, walls=False)

    walkers, mass = walk.crowd.walkers, walk.people.mass
    places, velocities = vectors(walkers, "x", "y"), vectors(walkers, "vx", "vy")
    parts = [circles(walker, shape) for walker in walkers]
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

    error = np.linalg.norm(rows(records.FX, records.FY) - expected, axis=1)
    assert loads.max() > 5000
    assert np.all(error <= left_out + 0.05)
    assert rows(records.LOAD)[:, 0] == pytest.approx(loads, abs=0.05)


@pytest.mark.parametrize("shape", ["circle", "ellipse"])
@pytest.mark.parametrize("seed", range(3))
def test_wall_forces_come_once_from_each_locally_nearest_point(seed, shape):
    walk, forces = frozen_crowd(seed, shape)
    rows = fast_forces(walk, forces, walls=True)

    walls = walk.layout.levels[0].walls
    starts, spans = walls[:, :2], walls[:, 2:] - walls[:, :2]
    touching = 0
    for person, (walker, mass) in enumerate(zip(walk.crowd.walkers, walk.people.mass, strict=True)):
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
                for p, r in circles(walker, shape)
            ]
            offset, radius = min(options, key=lambda option: np.linalg.norm(option[0]) - option[1])
            one, other = slow_force(offset, radius, np.array([walker["vx"], walker["vy"]]), mass)
            social, contact = social + one, contact + other
        touching += contact.any()
        # Under an arm, the large circle that stands for a flat wall is off by 0.2 mm, or 10 N.
        assert rows(records.WALL_FX, records.WALL_FY)[person] == pytest.approx(social, abs=2.5, rel=0.005)
        error = np.linalg.norm(rows(records.FX, records.FY)[person] - contact)
        assert error < (1 if shape == "circle" else 15 + 0.005 * np.linalg.norm(contact))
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
    reach = 0.37 * walkers["half_width"][0] + walkers["half_width"][1] * 0.28 / 0.46
    walkers["x"], walkers["y"] = [1.5, 1.5 + reach - 0.06], [2.5, 2.5 + left_arm + 0.1]
    walk.begin(1.2)
    push, torque = fast_forces(walk, forces, walls=False)(records.FX, records.TORQUE)[0]
    assert push < 0 < torque
