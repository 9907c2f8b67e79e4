from itertools import combinations

import numba
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from sim.compiled.simd.arithmetic import WIDTH
from sim.compiled.simd.memory import load, store
from sim.continuous.neighbours import sort_into_cells
from sim.continuous.run import ContinuousRun
from sim.models.social_force import forces as fast
from sim.models.social_force import records
from sim.models.social_force.buffers import load_buffers
from sim.models.social_force.distant import hold_distant_forces
from sim.models.social_force.model import ForceMover
from sim.models.social_force.pairs import list_pairs
from sim.random_streams import RandomStreams
from tests.sim.models.social_force.crowds import frozen_crowd, sees, vectors
from tests.sim.rooms import room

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


def fast_forces(walk, forces):
    """Each walker's pushes and repulsions after one pass."""
    forces = forces._replace(pairs=records.empty_pairs(5000), distant_pairs=records.empty_pairs(5000))
    load_buffers(walk.crowd, forces, 0.0)
    assert list_pairs(walk.grid, walk.crowd, forces)
    hold_distant_forces(forces, len(forces.bodies))
    fast.add_forces(forces)
    slots = np.argsort(walk.crowd.spots["walker"][: len(forces.bodies)])
    return forces.buffers.pushes[slots], forces.buffers.repulsions[slots]


def forces_of_people(walk, forces):
    walk.crowd.walkers["clearance"] = 10
    pushes, repulsions = fast_forces(walk, forces)
    pushes["fx"] += repulsions["x"]
    pushes["fy"] += repulsions["y"]
    return pushes


def forces_of_walls(walk, forces):
    """With everybody on a storey of their own."""
    walk.crowd.walkers["z"] = 3 * np.arange(len(forces.bodies))
    sort_into_cells(walk.crowd)
    return fast_forces(walk, forces)


@pytest.mark.parametrize("shape", ["circle", "ellipse"])
@pytest.mark.parametrize("seed", range(3))
def test_forces_between_bodies_match_all_pairs(seed, shape):
    rear_weight = 0.3 if seed else 1.0
    walk, forces = frozen_crowd(seed, shape, rear_weight=rear_weight)
    pushes = forces_of_people(walk, forces)

    walkers, mass = walk.crowd.walkers, walk.people.mass
    places, velocities = vectors(walkers, "x", "y"), vectors(walkers, "vx", "vy")
    headings = vectors(walkers, "heading_x", "heading_y")
    parts = [circles(walker, shape) for walker in walkers]
    expected, left_out, loads = np.zeros_like(places), np.zeros(len(places)), np.zeros(len(places))
    for i, j in combinations(range(len(places)), 2):
        if np.linalg.norm(places[i] - places[j]) < 1.6 and sees(walk, places[i], places[j]):
            gap = np.linalg.norm(places[i] - places[j]) - walkers["half_width"][[i, j]].sum()
            # Five steps begin 0.02 s after the tick on average.
            drift = 0.02 * (velocities[i] - velocities[j]) * (gap > forces.constants["close_gap"][0])
            options = [(p - q + drift, r + s) for p, r in parts[i] for q, s in parts[j]]
            offset, radii = min(options, key=lambda option: np.linalg.norm(option[0]) - option[1])
            reduced = mass[i] * mass[j] / (mass[i] + mass[j])
            social, contact = slow_force(offset, radii, velocities[i] - velocities[j], reduced)
            for own, other, sign in ((i, j, 1), (j, i, -1)):
                ahead = headings[own] @ (places[other] - places[own]) / np.linalg.norm(places[i] - places[j])
                expected[own] += sign * (np.interp(ahead, [-1, 1], [rear_weight, 1]) * social + contact)
            loads[[i, j]] += K * max(radii - np.linalg.norm(offset), 0)
            left_out[[i, j]] += np.linalg.norm(social) * (gap > 6 * B)

    error = np.linalg.norm(vectors(pushes, "fx", "fy") - expected, axis=1)
    assert loads.max() > 5000
    assert np.all(error <= left_out + 0.05)
    assert pushes["load"] == pytest.approx(loads, abs=0.05)


@pytest.mark.parametrize("shape", ["circle", "ellipse"])
@pytest.mark.parametrize("seed", range(3))
def test_wall_forces_come_once_from_each_locally_nearest_point(seed, shape):
    walk, forces = frozen_crowd(seed, shape)
    pushes, repulsions = forces_of_walls(walk, forces)
    contacts, socials = vectors(pushes, "fx", "fy"), vectors(repulsions, "wall_x", "wall_y")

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
        assert socials[person] == pytest.approx(social, abs=2.5, rel=0.005)
        error = np.linalg.norm(contacts[person] - contact)
        assert error < (1 if shape == "circle" else 15 + 0.005 * np.linalg.norm(contact))
    assert touching >= 3


@pytest.mark.parametrize("count", [1, 15, 16, 17, 128, 600])
def test_each_near_pair_is_listed_once_across_storeys_and_where_the_grid_wraps(count):
    walk = ContinuousRun(room(60, 60, group={"count": count}), RandomStreams(count, 0), "circle")
    mover, walkers, random = ForceMover(walk), walk.crowd.walkers, np.random.default_rng(count)
    forces = mover.forces._replace(pairs=records.empty_pairs(9000), distant_pairs=records.empty_pairs(9000))
    cell_size = mover.configure()
    for corner in range(2, 40, 3):
        walkers["x"], walkers["y"] = random.uniform(corner, corner + 0.4 * count**0.5, (2, count))
        walk.begin(cell_size)
        walkers["z"] = random.uniform(0, 4, count)
        sort_into_cells(walk.crowd)
        load_buffers(walk.crowd, forces, 0.0)
        assert list_pairs(walk.grid, walk.crowd, forces)
        sizes = walkers["half_width"][:, None] + walkers["half_width"]
        gaps = squareform(pdist(vectors(walkers, "x", "y"))) - sizes
        near = (gaps < 6 * B) & (abs(walkers["z"][:, None] - walkers["z"]) < 1)
        close, constants = gaps < forces.constants["close_gap"][0], forces.constants[0]
        for pairs, length, expected in (
            (forces.pairs, constants["body_pairs"], near & close),
            (forces.distant_pairs, constants["distant_pairs"], near & ~close),
        ):
            first, second, *_, values = (rows[..., :length] for rows in pairs)
            ends = np.column_stack([first, second])[values[records.OFFSET_X] != records.OUT_OF_REACH]
            listed = walk.crowd.spots["walker"][ends]
            assert sorted(np.sort(listed).tolist()) == np.argwhere(np.triu(expected, 1)).tolist()


@pytest.mark.parametrize(
    "constants",
    [{}, {"repulsion": 2000, "repulsion_range": 0.08}, {"repulsion": 500, "repulsion_range": 0.3}],
)
def test_holding_distant_forces_changes_a_walk_little_beside_leaving_them_out(constants):
    def places_after_a_second(**changed):
        scenario = room(8, 6, group={"count": 90}, model={"speed": "fixed", "social-force": constants})
        walk = ContinuousRun(scenario, RandomStreams(1, 0), "circle")
        mover = ForceMover(walk)
        walk.begin(mover.configure())
        for name, other in changed.items():
            mover.forces.constants[name] = mover.forces.constants[other]
        mover.advance(20)
        return vectors(walk.crowd.walkers, "x", "y")

    in_every_step = places_after_a_second(close_gap="cutoff")
    held, left_out = (
        np.linalg.norm(places - in_every_step, axis=1).mean()
        for places in (places_after_a_second(), places_after_a_second(cutoff="close_gap"))
    )
    assert 0 < held < min(0.003, 0.1 * left_out)


@numba.njit
def fast_exp(x):
    values = np.empty_like(x)
    for at in range(0, len(x), WIDTH):
        store(values, at, fast.exp(load(x, at)))
    return values


def test_exp_is_accurate_over_its_range():
    x = np.linspace(-12, 2, 20 * WIDTH, dtype=np.float32)
    assert fast_exp(x) == pytest.approx(np.exp(x.astype(float)), rel=2e-3)
    assert fast_exp(x)[x > -6] == pytest.approx(np.exp(x[x > -6].astype(float)), rel=1e-5)


def test_a_push_on_the_left_arm_turns_the_body_left_side_back():
    walk, forces = frozen_crowd(0, "ellipse", count=2)
    walkers = walk.crowd.walkers
    walkers["facing_x"], walkers["facing_y"], walkers["vx"], walkers["vy"] = 1, 0, 0, 0
    left_arm = 0.63 * walkers["half_width"][0]
    reach = 0.37 * walkers["half_width"][0] + walkers["half_width"][1] * 0.28 / 0.46
    walkers["x"], walkers["y"] = [1.5, 1.5 + reach - 0.06], [2.5, 2.5 + left_arm + 0.1]
    walk.begin(1.2)
    push, _, _, torque = forces_of_people(walk, forces)[0]
    assert push < 0 < torque
