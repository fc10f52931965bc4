"""Programs written against a release keep working, and what it stored keeps opening."""

import dataclasses
import json
import math
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from released import write

from extinction_lib import Model, splitting

RELEASES = Path(__file__).parent / "released"


@pytest.fixture(scope="module", params=["cdf6b97", "10f6f83"])
def release(request):
    return RELEASES / request.param


@pytest.fixture(scope="module")
def today():
    return write.results()


def stored_by(release):
    return pickle.loads((release / "results.pickle").read_bytes())


def test_every_released_name_argument_and_make_target_is_still_there(release):
    names, targets = json.loads((release / "interface.json").read_text("utf-8"))
    assert set(targets) <= set(write.make_targets())
    now = write.interface()
    for name, arguments in names.items():
        old, new = (list(filter(None, text.split("; "))) for text in (arguments, now[name]))
        assert set(old) <= set(new), name
        assert not [added for added in set(new) - set(old) if added.endswith("required")], name
        by_position = [argument for argument in old if "POSITIONAL" in argument]
        assert new[: len(by_position)] == by_position, name


def test_stored_results_open_and_are_what_the_same_calls_give_today(release, today):
    stored = stored_by(release)
    assert stored.keys() - today.keys() <= {"threshold", "sweep", "chosen", "splitting"}
    for name in stored.keys() & today.keys():
        old, fresh = stored[name], today[name]
        assert type(old) is type(fresh)
        if name == "process":
            assert old.cdf([-1, 2]) == pytest.approx(fresh.cdf([-1, 2]))
        elif name == "model":
            assert old == fresh == Model.from_file(release / "sis.txt")
        elif dataclasses.is_dataclass(old):
            for field, value in vars(old).items():
                assert getattr(fresh, field) == pytest.approx(value, nan_ok=True), (name, field)
        else:
            assert np.array(fresh) == pytest.approx(np.array(old)), name


def test_a_stored_threshold_opens_though_its_peaks_had_no_errors():
    stored = stored_by(RELEASES / "cdf6b97")
    assert stored["threshold"].alpha == pytest.approx(math.log(2), abs=0.1)
    assert all(math.isnan(curve.peak_error) for curve in stored["threshold"].curves)


def test_a_sampled_estimate_has_moved_by_no_more_than_its_error():
    old = stored_by(RELEASES / "10f6f83")["splitting"]
    new = splitting.extinction_time(Model(write.SIS), write.START, "I", rng=1)
    assert abs(new.log_mean - old.log_mean) < 4 * math.hypot(new.log_error, old.log_error)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="A key holds its function's bytecode.")
@pytest.mark.parametrize(
    ("commit", "function", "table"),
    [("cdf6b97", "work", "sweep"), ("10f6f83", "work", "sweep"), ("10f6f83", "chosen", "chosen")],
)
def test_a_released_cache_is_used_and_says_so(commit, function, table, tmp_path, capsys):
    cache = shutil.copytree(RELEASES / commit / "cache", tmp_path / "cache")
    with pytest.warns(UserWarning, match=f"2 points .* release 0.1.0 .{commit}"):
        found = write.swept(cache, function)
    stored = stored_by(RELEASES / commit)[table]
    assert found.iloc[:, : len(stored)].to_dict() == stored  # newer columns come after these
    assert "computing" not in capsys.readouterr().out
