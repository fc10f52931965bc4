import _thread
import signal
import threading

import numpy as np
import pytest
from cases import lines, open_sis, sis

from extinction_lib import ModelError, NotApplicable
from extinction_lib._utils import progress
from extinction_lib.model.problem import Problem
from extinction_lib.simulation.generating import ModelSource
from extinction_lib.simulation.kernel import compiled_walk
from extinction_lib.simulation.streams import bits


def test_the_generator_follows_its_definition():
    def rotate(word, by):
        return (word << by | word >> 64 - by) % 2**64

    s = [1, 2, 3, 4]
    stream = np.array(s, dtype=np.uint64)
    for _ in range(20):
        expected, shifted = (rotate((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64, (s[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[target] ^= s[source]
        s[2], s[3] = s[2] ^ shifted, rotate(s[3], 45)
        with np.errstate(over="ignore"):
            word = bits.py_func(stream)
        assert word == expected


def test_the_output_grid_does_not_change_a_path(simulator):
    model, start, _ = sis(100)
    coarse, fine = (
        simulator.simulate(model, start, np.arange(0, 101, step), runs=5, rng=1) for step in (10, 1)
    )
    assert coarse.equals(fine.sel(time=coarse.time))


def test_threads_do_not_change_an_ensemble_and_its_runs_differ(simulator):
    one, three = (simulator.extinction_times(*sis(40), runs=200, rng=2, n_jobs=n) for n in (1, 3))
    assert (one == three).all()
    assert np.unique(one).size == 200
    assert (simulator.extinction_times(*sis(40), runs=50, rng=2) == one[:50]).all()


def test_a_new_parameter_value_compiles_nothing(simulator):
    model, start, _ = sis(100)
    simulator.simulate(model, start, [1])
    compiled = compiled_walk.cache_info().misses
    paths = simulator.simulate(model.with_parameters({"lambda": 0}), start, [99])
    assert paths.I.item() == 0
    assert compiled_walk.cache_info().misses == compiled


def test_a_division_leaves_the_loop_only_where_no_terms_cancel(simulator):
    def source(crowding):
        model = lines(f"c = {crowding}; X -> 2 X : X + c*X^2/49")
        written = ModelSource(Problem.of_trajectories(model, {"X": 1}))
        written.write_rates_one_by_one()
        return model, written.functions[0]

    assert "/" not in source(1)[1]
    # With 1/49 as a factor, the rate at 49 would be a little above 0, and a run would go on.
    assert simulator.simulate(source(-1)[0], {"X": 1}, [1e30], rng=1).X.item() == 49


def test_ctrl_c_stops_a_long_call_and_the_next_call_works(simulator):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    model, start, _ = sis(1000)
    before = simulator.simulate(model, start, [1], rng=3)
    threads = threading.active_count()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        simulator.simulate(model, start, [1e7], runs=2)
    timer.join()
    assert threading.active_count() <= threads
    assert simulator.simulate(model, start, [1], rng=3).equals(before)


def test_only_long_work_shows_a_progress_bar(simulator, monkeypatch, capsys):
    monkeypatch.delenv("EXTINCTION_PROGRESS")
    model, start, _ = sis(1000)
    monkeypatch.setattr(progress, "_DELAY", 1000)
    simulator.simulate(model, start, [1])
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_DELAY", 0)
    simulator.simulate(model, start, [1])
    assert "%|" in capsys.readouterr().err


@pytest.mark.parametrize("runs", [1, 1000])
@pytest.mark.parametrize("case", [sis(400), open_sis(700)], ids=["one species", "two"])
def test_a_hopeless_wait_is_refused_with_a_method_that_can_answer(simulator, case, runs):
    for ask in (simulator.extinction_time, simulator.extinction_times):
        with pytest.raises(NotApplicable, match="events.*ffs.extinction_time"):
            ask(*case, runs=runs, rng=4)


def test_a_hopeless_trajectory_is_refused(simulator):
    with pytest.raises(NotApplicable, match="shorter time"):
        simulator.simulate(lines("X -> 2X : X"), {"X": 5}, [100], rng=5)


def test_a_far_horizon_is_no_obstacle_if_the_runs_die_out(simulator):
    assert (simulator.simulate(*sis(30)[:2], [1e300], runs=5, rng=6).I == 0).all()


def test_a_mean_that_rests_on_unseen_runs_is_refused(simulator):
    case = sis(100, 5.5, 2, 8)
    with pytest.raises(NotApplicable, match="rare runs"):
        simulator.extinction_time(*case, rng=7)


def test_a_run_guards_what_the_model_check_cannot_see(simulator):
    model = lines("0 -> Y : 1; X -> 0 : X + (Y > 2) * (Y < 6)")
    with pytest.raises(ModelError, match="(?s)line 2.*X = 0.*go negative"):
        simulator.simulate(model, {}, [50], runs=20, rng=8)


@pytest.mark.parametrize(
    ("change", "word"),
    [({"times": []}, "times"), ({"times": [2, 1]}, "order"), ({"times": [-1]}, "negative"),
     ({"times": [np.inf]}, "infinite"), ({"runs": 0}, "runs"), ({"runs": 2.5}, "runs"),
     ({"n_jobs": 0}, "n_jobs"), ({"rng": -1}, "rng"), ({"max_events": 0}, "max_events")],
)  # fmt: skip
def test_a_bad_argument_is_named(simulator, change, word):
    with pytest.raises(ModelError, match=word):
        simulator.simulate(lines("X -> 0 : X"), {"X": 1}, **{"times": [1]} | change)
