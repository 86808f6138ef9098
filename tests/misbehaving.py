"""Stand-ins for a solver or a task that goes wrong, where a child process can import them."""

import os
import sys
import time


def overruns(job, send):
    send("bound", 1_000_000.0)
    time.sleep(600)


def dies(job, send):
    os._exit(9)


def overclaims(job, send):
    send("bound", 2_000_000.0)


def square_unless_three(number):
    if number == 3:
        raise ValueError("three is unlucky")
    return number**2


def square_or_die(number):
    return os._exit(9) if number == 3 else number**2


def proves_infeasible_and_dies(job, send):
    send("bound", float("inf"))
    os._exit(9)


def prints_and_reads(text):
    print(text, flush=True)
    return sys.stdin.read()


def only_proves(job, send):
    send("bound", 1_038_182.8)
    send("hard", None)
    time.sleep(600)


def only_plans(job, send):
    from pipeplan.solvers.formulations import tuned

    tuned(job, lambda kind, value: kind == "plan" and send(kind, value))
    time.sleep(600)


def denies_any_plan(job, send):
    send("bound", float("inf"))
