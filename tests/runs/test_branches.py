"""The DAG, on small steps that are added to the pipeline for the test."""

import threading
from dataclasses import replace

import pytest

from ownfunds import flows
from ownfunds.configs.base import Section
from ownfunds.flows import InputError, OwnfundsError, pipeline
from ownfunds.tasks.engine import memory
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, Step

from support import states

TWO = ["execution.workers=2"]


@pytest.fixture
def add(project, monkeypatch):
    monkeypatch.setattr(pipeline, "STEPS", list(pipeline.STEPS))

    def registered(name, reads, work=lambda: None, **more):
        def compute(settings, context):
            work()
            return Outcome({"out.json": {"read": sorted(context.inputs)}}, results={name: 1.0})

        pipeline.STEPS.append(Step(name, lambda _: Section(), reads, compute, **more))

    return registered


def meeting(seconds):
    """Work for two steps, and a list of whether each met the other."""
    barrier, met = threading.Barrier(2), []

    def work():
        try:
            barrier.wait(seconds)
            met.append(True)
        except threading.BrokenBarrierError:
            met.append(False)

    return work, met


def test_independent_steps_run_side_by_side_and_are_recorded_in_order(add):
    work, met = meeting(60)
    second_is_done = threading.Event()
    add("left", ("scr/*",), lambda: (work(), second_is_done.wait(60)))
    add("right", ("fit/*",), work)
    add("below", ("right/*",), second_is_done.set)
    run = flows.run("config.yaml", overrides=TWO, until="below")
    assert met == [True, True]
    assert list(run["results"])[-3:] == ["left", "right", "below"]


@pytest.mark.parametrize(("workers", "numbers"), [(1, 0), (2, 3e8)], ids=["workers", "memory"])
def test_steps_take_turns_where_workers_or_memory_are_short(add, monkeypatch, workers, numbers):
    monkeypatch.setattr(memory, "machine_memory", lambda: 4e9)
    work, met = meeting(1)
    for name in ("left", "right"):
        add(name, ("scr/*",), work, memory=lambda _: Memory(numbers, "`size`"))
    flows.run("config.yaml", overrides=[f"execution.workers={workers}"], until="right")
    assert met == [False, False]


def test_a_step_that_cannot_fit_is_refused_before_any_work(add):
    add("huge", ("scr/*",), memory=lambda _: Memory(1e15, "`size`"))
    with pytest.raises(InputError, match="The step huge needs about 8,000,001.0 GB.*Lower `size`"):
        flows.run("config.yaml")
    assert len(flows.runs()["runs"]) == 1


def test_a_failed_branch_stops_only_what_depends_on_it(add):
    add("left", ("fit/*",), lambda: 1 / 0)
    add("reader", ("left/*",))
    add("gated", (), gates=("reader",))
    add("right", ("scr/*",))
    add("also", ("inputs/*",), lambda: [][0])
    with pytest.raises(OwnfundsError, match="left hit a fault.*\n.*also hit a fault") as caught:
        flows.run("config.yaml", overrides=TWO)
    run = caught.value.run
    assert (run["status"], states(run)["left"], states(run)["right"]) == ("failed", "failed", "ran")
    for name in ("reader", "gated", "report"):
        assert run["steps"][name] == {"state": "skipped", "reason": "depends on left"}
    assert {"scr", "right"} <= run["results"].keys()


def test_downstream_forces_only_what_depends_on_the_step(add):
    add("left", ("scr/*",))
    add("right", ("scr/*",))
    add("below", ("left/*",))
    flows.run("config.yaml")
    run = flows.rerun("latest", "left", downstream=True)
    assert [name for name, state in states(run).items() if state == "ran"] == [
        "left",
        "below",
        "report",
    ]


@pytest.mark.parametrize(
    ("name", "reads", "gates", "message"),
    [
        ("late", ("valdate/*",), (), "needs 'valdate'.*Did you mean 'validate'"),
        ("late", (), ("report",), "needs 'report', which is not registered before it"),
        ("fit", (), (), "'fit' is taken"),
    ],
)
def test_a_misspelt_edge_is_refused(add, name, reads, gates, message):
    add(name, reads, gates=gates)
    with pytest.raises(ValueError, match=message):
        flows.status("config.yaml")


def test_a_step_cannot_open_what_it_did_not_declare(project, monkeypatch):
    steps = [replace(s, reads=("leakage/*",)) if s.name == "scr" else s for s in pipeline.STEPS]
    monkeypatch.setattr(pipeline, "STEPS", steps)
    with pytest.raises(OwnfundsError, match="proxy.json is not among the step's inputs.*`reads`"):
        flows.run("config.yaml")
