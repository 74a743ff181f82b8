"""Compiled code is never another function's, and a bad cache costs only time."""

import os
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import pytest

TOYS = {
    "maker": "from parabayes.models.kernels.compiled import inner\n"
    "def twice(body):\n"
    "    @inner\n"
    "    def doubled(): return 2 * body()\n"
    "    return doubled\n",
    **{
        name: "from parabayes.models.kernels.compiled import entry, inner\n"
        "from maker import twice\n"
        "@inner\n"
        f"def _body(): return {number}\n"
        "_twice = twice(twice(_body))\n"
        "@entry\n"
        "def value(): return _twice()\n"
        for name, number in {"one": 1, "ten": 10}.items()
    },
}

SHAPES = """import sys, warnings, parabayes as pb
warnings.simplefilter("ignore", pb.ParabayesWarning)
for family in sys.argv[1:]:
    print(pb.classical(pb.Truncated(family=family), "vairao")["estimate"].iloc[0])
"""


def python(folder, code, *arguments, cache="cache", **environment):
    paths = os.pathsep.join([str(folder), str(Path(__file__).parents[2])])
    environment |= {"NUMBA_CACHE_DIR": str(folder / cache), "PYTHONPATH": paths}
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return [float(it) for it in done.stdout.split()]


@pytest.fixture
def toys(tmp_path):
    for name, source in TOYS.items():
        (tmp_path / f"{name}.py").write_text(source)

    def values(*names, **options):
        code = "; ".join(f"import {it}; print({it}.value())" for it in names)
        return dict(zip(names, python(tmp_path, code, **options), strict=True))

    return values


def test_closures_that_were_cached_apart_stay_apart(toys):
    assert toys("one") | toys("ten") == {"one": 4, "ten": 40}
    for order in permutations(("one", "ten")):
        assert toys(*order) == {"one": 4, "ten": 40}


@pytest.mark.study
def test_families_that_were_cached_apart_stay_apart(tmp_path):
    alone = {it: python(tmp_path, SHAPES, it)[0] for it in ("sichel", "poisson-lognormal")}
    assert alone["poisson-lognormal"] == pytest.approx(1.851, abs=0.001)
    for order in permutations(alone):
        assert python(tmp_path, SHAPES, *order) == [alone[it] for it in order]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(toys, tmp_path, ending):
    toys("one")
    [path] = tmp_path.glob(f"cache/*/one.*.{ending}")
    whole = path.stat().st_size
    path.write_bytes(path.read_bytes()[: whole // 2])
    assert toys("one") == {"one": 4}
    assert path.stat().st_size > 0.9 * whole


def test_a_cache_that_cannot_be_written(toys, tmp_path):
    for name in ("file", "__pycache__"):
        (tmp_path / name).touch()
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "file"))
    assert toys("one", cache="file/cache", **home) == {"one": 4}
    assert not [*tmp_path.rglob("*.nbi")]
