"""The mutants of `mutants.py` and `more_mutants.py`, when they draw their own noise.

`tox -e own-mutants -- --sample N` runs N of them, drawn at random, with each kind of generator.
They return all rows. A cause counts as true here if it blames wrong terms alone: a noise that
cannot be switched off does not show a power of the step.
"""

import argparse
import random
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import roughwave as rw
from tests.faults import more_mutants, mutants
from tests.faults.drawing import GENERATORS, Drawing

SUBJECTS = mutants.SUBJECTS | {
    "noise": "The noise's amplitude|F is another|F does not follow|The solver's noise is wrong",
    "u0": "The initial displacement|Row 0 of u must hold u0",
}
FALSE_CAUSES = (
    r"There is (damping|a mass|an extra|a constant|a drift)|boundary condition|The ends are not"
    r"|unstable|not Itô|the drift of an integral|A mass term|A constant force|A term in"
    r"|rows of the noise|not spread as declared|another spectrum|mean is not 0"
)


def kind_of_cause(mutant, said):
    if re.search("do not tell these causes apart|far too large would do the same", said):
        return "absent"
    if "earlier calls" in said:
        return "true" if "cached" in mutant.factor else "false"
    if re.search("Or, since u varies with x|assumes the declared F", said):  # it blames θ F dW
        said = "F is another function"
    sure = re.split(r"\n|One change that fits", said)[0]  # what follows is only one of several
    blamed = {term for term, subject in SUBJECTS.items() if re.search(subject, sure)}
    wrong = set(mutant.term.split(" and "))
    if "u_tt" in wrong:  # a wrong mass is a factor of every other term
        wrong |= {"u_xx", "drift", "damping", "noise"}
    if re.search(FALSE_CAUSES, sure) or blamed - wrong:
        return "false"
    return "true" if blamed else "absent"


def judged(mutant, generator):
    """The verdict, the kind of cause, and the message. A pass of a harmless fault is "slight"."""
    solver = replace(mutant, has_all_rows=True)
    is_other = isinstance(mutant, more_mutants.Other)
    if is_other:
        solver = replace(solver, cache={})
    options = mutants.PROBLEMS[mutant.problem][0] | {"own_noise": True, "profile": "quick"}
    record = rw.converge(Drawing(solver, generator), workers=1, **options)
    said = next((c.message for c in record.checks if c.verdict == record.verdict != "pass"), "")
    if record.verdict == "fail":
        return "fail", kind_of_cause(mutant, said), said
    if (mutant.term, mutant.factor) == ("noise", "-1"):  # it has the same law
        return "slight", "", said
    if is_other and more_mutants.effect(mutant) < more_mutants.LEAST_EFFECT:
        return "slight", "", said
    return record.verdict, "", said


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="all must be in a mutant's name")
    parser.add_argument("--sample", type=int, default=60, help="for each generator")
    parser.add_argument("--seed", type=int, default=0, help="of the choice of mutants")
    parser.add_argument("--generators", nargs="+", default=GENERATORS, choices=GENERATORS)
    options = parser.parse_args()
    every = mutants.MUTANTS + more_mutants.MUTANTS
    named = [each for each in every if all(word in str(each) for word in options.words)]
    choice, size = random.Random(options.seed), min(options.sample, len(named))
    jobs = [(each, kind) for kind in options.generators for each in choice.sample(named, size)]

    counts = {generator: Counter() for generator in options.generators}
    with ProcessPoolExecutor() as pool:
        found = pool.map(judged, *zip(*jobs, strict=True))
        for (mutant, generator), (verdict, cause, said) in zip(jobs, found, strict=True):
            if cause != "true":
                print(f"{mutant}, {generator}: {verdict}, {cause}: {said}", flush=True)
            counts[generator].update(["mutants", verdict, cause])
    columns = ["mutants", "fail", "slight", "inconclusive", "pass", "true", "absent", "false"]
    mutants.print_table(counts, columns)
    return int(any(count["false"] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
