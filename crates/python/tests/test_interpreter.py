"""Signals, exceptions, threads and forks."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import cpre
import numpy as np
import pytest


def chains(count, length):
    """Like blocks with one shared budget."""
    model = cpre.Model()
    x, budget = model.variable((count, length), lower=0, start=1), model.parameter(count * length, name="budget")
    model.constraint(x[:, 1:] * x[:, :-1] >= np.linspace(0.5, 1, count)[:, None])
    model.constraint(x.sum() <= budget)
    model.minimize(((x - 2) ** 4).sum())
    return model


def test_ctrl_c_returns_the_best_point_while_other_threads_run():
    """Only the signal can end the solve before its limit, and the thread that interrupts it needs the interpreter's lock."""
    has_begun = threading.Event()

    def interrupt():
        has_begun.wait()
        signal.raise_signal(signal.SIGINT)

    class Out:
        def write(self, text):
            if "Method" in text:
                has_begun.set()

        def flush(self):
            pass

    thread = threading.Thread(target=interrupt)
    thread.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.stdout", Out())
        solution = chains(50, 200).solve(starts=1_000_000, print_level=1, max_wall_time=200)
    thread.join()
    assert solution.seconds < 200
    assert np.isfinite(solution.objective) and np.isfinite(solution.x).all()


def test_a_callback_sees_each_iteration_on_the_calling_thread_and_can_stop():
    seen = []

    def watch(iteration):
        seen.append((iteration.number, threading.current_thread()))
        if iteration.number == 2:
            signal.raise_signal(signal.SIGINT)

    solution = chains(2, 10).solve(callback=watch)
    assert seen == [(number, threading.current_thread()) for number in range(3)]
    assert (solution.status, solution.code) == ("limit", 403) and np.isfinite(solution.objective)


def test_an_exception_comes_back_and_the_solver_lives_on():
    solver, raised = cpre.Solver(chains(2, 10)), LookupError("mine")

    def fail(_):
        raise raised

    with pytest.raises(LookupError) as caught:
        solver.solve(callback=fail)
    assert caught.value is raised
    assert solver.solve().success


def test_threads_solve_at_once():
    both = threading.Barrier(2, timeout=60)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: chains(4, 20).solve(callback=lambda _: both.wait()), range(2))
    assert first.success and np.array_equal(first.x, second.x)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("threads", ["auto", 3])
def test_a_forked_process_solves(threads, tmp_path):
    model = chains(64, 400)
    model.write(tmp_path / "chains.nl")
    solver = cpre.Solver(model, threads=threads)
    objective = solver.solve().objective

    def child():
        solver.start_cold()
        for solution in (solver.solve(), cpre.read(tmp_path / "chains.nl").solve(threads=threads)):
            assert solution.objective == pytest.approx(objective)
        assert solver.sensitivity("budget").x.any()
        assert cpre.minimize(lambda x: (x @ x, 2 * x), np.ones(50_000), jac=True, threads=threads).success

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(200)
    assert process.exitcode == 0
