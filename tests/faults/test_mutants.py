"""A seeded sample of the mutants. `tox -e mutants` runs them all."""

import random

import pytest

from tests.faults.mutants import MUTANTS, RIGHT, Mutant, judged, kind_of_cause, study


def test_the_rule_makes_enough_mutants():
    assert len(set(MUTANTS)) >= 300


@pytest.mark.parametrize("mutant", RIGHT, ids=str)
def test_the_solvers_that_are_mutated_are_right(mutant):
    study(mutant, ["convergence.equation", "convergence.boundary"]).assert_passed()


def test_a_sample_fails_and_is_told_the_true_cause():
    found = {str(mutant): judged(mutant) for mutant in random.Random(0).sample(MUTANTS, 40)}
    assert {name: x for name, x in found.items() if x[0] != "fail" or x[1] == "false"} == {}
    assert sum(cause == "true" for _, cause, _ in found.values()) >= 34


@pytest.mark.parametrize(
    ("said", "kind"),
    [
        ("The drift has a factor 1/dx.", "true"),
        ("The drift has a factor 1/dt.", "false"),
        ("The drift is 45% too high.", "false"),
        ("The damping has a factor 1/dx.", "false"),
        ("The drift is missing, or tends to 0 with the step.", "false"),
        ("The run is unstable at Courant number 0.5.", "false"),
        ("No single wrong term explains the error.", "absent"),
    ],
)
def test_a_cause_is_true_only_with_its_term_and_its_factor(said, kind):
    assert kind_of_cause(Mutant("sine-Gordon", "float64", "drift", "1/dx"), said) == kind
