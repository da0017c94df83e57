"""Files of format 4 open and resume. Never rewrite `format-4*` in data/.

The result is of a device with both laws, a hole and a region that cuts cells. The checkpoint is of
the same run, cut short.
"""

import shutil

from helpers import ROOT, assert_holds_all_of

import pardist


def test_a_checkpoint_resumes_to_the_recorded_result():
    shutil.copy(ROOT / "tests/data/format-4.checkpoint.h5", "result.checkpoint.h5")
    old = pardist.open_result(ROOT / "tests/data/format-4.h5")
    assert old.attrs["format_version"] == 4 and old.interfaces.gross_heat_flow.any()
    steps = []
    pardist.run(old.case, resume=True, callback=lambda now: steps.append(now.steps))
    assert steps[0] > 3
    assert_holds_all_of(old.path, "result.h5", 1e-6)
