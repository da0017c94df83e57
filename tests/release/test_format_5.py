"""Files of format 5 open and resume. Never rewrite `format-5*` in data/.

The result is of a pulse on a device with both laws, whose peak comes between two frames. The
checkpoint is of the same run, cut short after that peak.
"""

import shutil

import pytest
from helpers import ROOT, assert_holds_all_of

import pardist


def test_a_checkpoint_resumes_to_the_recorded_result_and_keeps_its_peak():
    shutil.copy(ROOT / "tests/data/format-5.checkpoint.h5", "result.checkpoint.h5")
    old = pardist.open_result(ROOT / "tests/data/format-5.h5")
    assert old.attrs["format_version"] == 5
    assert old.attrs["peak_temperature"] > old.fields.temperature.max()
    times = []
    new = pardist.run(old.case, resume=True, callback=lambda now: times.append(now.time))
    assert times[0] > old.attrs["peak_time"]
    assert_holds_all_of(old.path, "result.h5", 1e-6)
    assert new.attrs["peak_temperature"] == pytest.approx(old.attrs["peak_temperature"])
