"""Plant an error in a study, and see a family of its checks fail.

A test in a file named test_planted_*.py spoils the physics, the model or a task's result, and
returns the results that follow:

    RINGS = SmallStudy("ring_shims", heights=[0.06], outer_radii=[10, 20, 100], inner_radii=None)

    @planted(RINGS, "a large ring is a straight edge")
    def test_a_shim_drawn_too_tall(monkeypatch):
        monkeypatch.setattr(...)
        return RINGS.solved_again()

`planted` makes the assertions: each family passes on the sound results, and fails on these.
"""

from dataclasses import replace
from functools import cached_property, wraps
from importlib import import_module
from pathlib import Path

from poleshim.fem.solver import Solver
from poleshim.studies.base.study import Solve
from poleshim.workflow.plan import StudyPlan
from poleshim.workflow.stages import study_class

TESTS = Path(__file__).resolve().parent
STUDIES = TESTS.parent / "geometries" / "studies"

_FAMILIES = set()


class SmallStudy:
    """A bundled study with some keys changed to make it quick, and of its tasks `only` these.

    A table among the `changes` changes only the keys that it has, and None removes a key.
    """

    def __init__(self, name, *, only=None, **changes):
        self.file, self.only, self.changes = STUDIES / f"{name}.toml", only, changes

    def study(self):
        """Built anew each time, so that nothing that it keeps hides a planted error."""
        plan = StudyPlan.read(self.file)
        data = dict(plan.settings.data)
        for key, value in self.changes.items():
            data[key] = {**data.get(key, {}), **value} if isinstance(value, dict) else value
        data = {key: value for key, value in data.items() if value is not None}
        return study_class(plan.module)(replace(plan.settings, data=data))

    @cached_property
    def sound(self):
        """The results with no error planted. All tests share them, so change only a copy."""
        return self._solved(self.only)

    def solved_again(self, *tasks):
        """The sound results, with these tasks, or else all, done again under what is patched."""
        return self.sound | self._solved(tasks or self.only)

    def changed(self, task, change):
        """The sound results, with `change` applied to that of one task."""
        return self.sound | {task: change(self.sound[task])}

    def _solved(self, names):
        tasks = {task.name: task for task in self.study().tasks()}
        return {
            name: task.read(Solver(*task.draw())) if isinstance(task, Solve) else task.run()
            for name in names or tasks
            for task in [tasks[name]]
        }


def planted(small, *families):
    """Turn a function that gives spoilt results of `small` into a test that `families` fail."""
    _FAMILIES.update(families)

    def decorate(spoil):
        @wraps(spoil)
        def test(*arguments, **fixtures):
            sound = small.study().findings(small.sound).checks
            assert set(families) <= {check.family for check in sound}
            assert [str(check) for check in sound if not check.passed] == []
            results = spoil(*arguments, **fixtures)
            spoilt = small.study().findings(results).checks
            for family in families:
                own = [check for check in spoilt if check.family == family]
                assert not all(check.passed for check in own), [*map(str, own)]

        return test

    return decorate


def planted_families():
    """The families that some test plants an error in."""
    for file in TESTS.glob("test_planted_*.py"):
        import_module(file.stem)
    return set(_FAMILIES)
