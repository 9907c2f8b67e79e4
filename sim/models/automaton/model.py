"""The cellular automaton behind the common interface."""

import numpy as np

from sim.measures.areas import AreaMeter
from sim.measures.journeys import check_rooms, journey_columns, journey_results
from sim.measures.record import floor_columns, floor_outcome, status_of
from sim.metric import amount, by_name
from sim.model import Model
from sim.models.automaton.checks import door_warnings, group_warnings, pocket_warnings, unread_keys
from sim.models.automaton.detours import detour_memory, detour_warnings
from sim.models.automaton.evacuation import Evacuation
from sim.models.automaton.grid import build_grid
from sim.models.automaton.journeys import journeys_of, rooms_of_cells
from sim.models.automaton.lattice import Lattice
from sim.models.automaton.parameters import CELL, Parameters
from sim.models.automaton.placement import place
from sim.models.automaton.sampling import Sampler
from sim.outcome import Columns, Metrics, Outcome, Status
from sim.people.draw import draw_people
from sim.people.given import with_full_seats
from sim.people.populate import check_names, common_warnings, head_counts
from sim.people.population import Starts
from sim.random_streams import RandomStreams
from sim.scenario.navigation import Navigation
from sim.scenario.people import STRIDE_PATHS
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout

_UPDATES_PER_CALL = 5_000_000
_COLUMNS = Columns(
    by_name(
        amount("steps", "", "How many steps it took", headline=True, is_count=True),
        amount("conversion_rate", "", "The share of walkers who began to run", "neither", headline=True),
        *(
            amount(
                f"{kind}.clearing_time",
                "s",
                f"When the last of the {kind} left",
                "higher",
                "exact",
                is_moment=True,
            )
            for kind in ("walkers", "runners")
        ),
    ),
    {"runner": "integer", "conversion_time": "number"},
)
_BYTES_PER_CELL = 400


class Automaton(Model):
    """Walkers and runners on square cells."""

    kind = "automaton"
    method = (
        "People step between square cells of 0.4 m, one to a cell, down a potential that falls towards the "
        "exits (after Yu and Yang). Widths therefore count in whole cells."
    )
    Parameters = Parameters
    supported_features = frozenset(
        {"floors", "stairs", "zones", "lines", "areas", "exit", "inflow", "positions"}
        | {"cores", "rooms", "alarm"}
    )

    def check(self, scenario: Scenario) -> list[str]:
        """Raise `InputError` if the people do not fit on the grid, else say what the grid changes."""
        layout = build_layout(scenario)
        check_names(scenario, layout)
        AreaMeter(scenario, layout)
        grid, counts = build_grid(layout), head_counts(scenario, layout)
        check_rooms(scenario, rooms_of_cells(layout, grid, tuple(scenario.rooms.items())))
        place(with_full_seats(scenario), layout, grid, counts, RandomStreams(0, 0))
        warnings = [*layout.notes, *door_warnings(scenario, layout, grid), *unread_keys(scenario)]
        for name, count in counts.items():
            warnings += common_warnings(scenario, name, count)
            warnings += group_warnings(scenario, name) + pocket_warnings(scenario, layout, grid, name)
            warnings += detour_warnings(scenario, layout, grid, name)
        return warnings

    def memory_needed(self, scenario: Scenario) -> int:
        layout = build_layout(scenario)
        Lattice.over(layout)  # More memory is no remedy for a plan that has too many cells.
        cells = sum(level.area.area for level in layout.levels) / (CELL * CELL)
        return round(cells * _BYTES_PER_CELL + detour_memory(layout))

    def unread_keys(self, scenario: Scenario) -> set[str]:
        routes = {f"model.navigation.{key}" for key in Navigation.model_fields if key != "stall_time"}
        return routes | STRIDE_PATHS | {"cohorts.*.mass", "groups.*.mass"}

    def columns(self, scenario: Scenario) -> Columns:
        """The columns of any model with a floor, and those about runners."""
        return floor_columns(scenario) | _COLUMNS | journey_columns(scenario)

    def simulate(self, scenario: Scenario, streams: RandomStreams, frame_rate: float | None) -> Outcome:
        """One run. A trajectory has at most one frame a step."""
        layout = build_layout(scenario)
        grid, counts = build_grid(layout), head_counts(scenario, layout)
        population = draw_people(scenario, counts, streams)
        cells = place(scenario, layout, grid, counts, streams)
        run = Evacuation(scenario, grid, population, cells, streams)
        sampler = Sampler(scenario, layout, grid, run, frame_rate) if frame_rate or scenario.areas else None
        status = _step_to_end(run, scenario.time_limit, sampler)
        starts = Starts(grid.x[cells], grid.y[cells], grid.level[cells])
        rooms = rooms_of_cells(layout, grid, tuple(scenario.rooms.items()))
        metrics, people = journey_results(
            scenario, layout, starts, journeys_of(run, rooms, len(scenario.rooms))
        )
        return floor_outcome(
            scenario,
            layout,
            population,
            starts,
            status=status,
            end_time=scenario.time_limit if status == "time_limit" else run.steps * run.rules.step_time,
            crossings=run.crowd.crossings,
            exit_gate=run.crowd.exit_gate,
            floor_left=run.occupancy.level_left,
            levels_in_use=run.levels_in_use() if status != "complete" and scenario.floors else (),
            metrics=_runner_metrics(run) | metrics | (sampler.meter.metrics() if sampler else {}),
            people={
                "runner": run.ran_at_first.astype(np.int64),
                "conversion_time": run.crowd.conversion_time,
            }
            | people,
            trajectory=sampler.frames.trajectory() if sampler and sampler.frames else None,
        )


def _step_to_end(run: Evacuation, time_limit: float, sampler: Sampler | None) -> Status:
    last_step = int(time_limit / run.rules.step_time + 1e-9)
    # Back in Python a few times a second, where an interrupt is seen.
    batch = 1 if sampler else 1 + _UPDATES_PER_CALL // (run.fields.potential.size + len(run.crowd.cell) + 1)
    goal = 0
    while True:
        goes_on = run.advance(goal)
        is_last = not goes_on or run.steps == last_step
        if sampler:
            sampler.sample(is_last)
        if is_last:
            return status_of(is_clear=run.is_clear, could_go_on=goes_on)
        goal = min(goal + batch, last_step)


def _runner_metrics(run: Evacuation) -> Metrics:
    """Walkers and runners are told apart by how they started."""
    crowd, walkers = run.crowd, ~run.ran_at_first
    metrics: Metrics = {
        "steps": run.steps if run.is_clear else None,
        "conversion_rate": int(crowd.runs[walkers].sum()) / int(walkers.sum()) if walkers.any() else None,
    }
    for name, members in (("walkers", walkers), ("runners", run.ran_at_first)):
        gates = crowd.exit_gate[members]
        have_left = len(gates) > 0 and gates.min() >= 0
        latest = float(crowd.crossings[members, gates].max()) if have_left else None
        metrics[f"{name}.clearing_time"] = latest
    return metrics


MODEL = Automaton()
