"""Stand-ins for a solver or a task that goes wrong, where a child process can import them."""

import os
import sys
import time


def overruns(record):
    record.send("bound", 1_000_000.0)
    time.sleep(600)


def dies(record):
    os._exit(9)


def overclaims(record):
    record.send("bound", 2_000_000.0)


def square_unless_three(number):
    if number == 3:
        raise ValueError("three is unlucky")
    return number**2


def square_or_die(number):
    return os._exit(9) if number == 3 else number**2


def proves_infeasible_and_dies(record):
    record.send("bound", float("inf"))
    os._exit(9)


def prints_and_reads(text):
    print(text, flush=True)
    return sys.stdin.read()


def only_proves(record):
    record.send("bound", 1_038_182.8)
    time.sleep(600)


def only_plans(record):
    from pipeplan.solvers.formulations import tuned

    record.prove = lambda bound: False
    tuned(record)
    time.sleep(600)


def denies_any_plan(record):
    record.send("bound", float("inf"))


def refutes_itself(record):
    from pipeplan.solvers.formulations import tuned

    record.prove(1_100_000.0)
    record.prove = lambda bound: False
    tuned(record)


def leaves_a_file(path, send):
    path.touch()
