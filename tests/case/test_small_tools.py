"""The cache of results, and the writer of stored cases."""

import numpy as np
import pytest
from ruamel.yaml import YAML

from pardist._case.yaml_io import dump_yaml
from pardist._memo import remembered


def test_a_result_is_remembered_for_the_same_values_alone():
    calls = []

    @remembered
    def work(values, scale):
        calls.append(scale)
        return len(calls)

    assert work([np.arange(4.0)], 2) == work([np.arange(4.0)], 2) == 1
    others = [np.arange(4.0) + 1e-15], [np.arange(4.0).reshape(2, 2)], [[np.arange(4.0)]]
    assert [work(values, 2) for values in others] == [2, 3, 4]
    assert work([np.arange(4.0)], scale=3) == 5


@pytest.mark.parametrize("last", [1e-5, 1e22, np.float64(0.1), float("inf"), 3, "x"])
def test_a_long_table_reads_back_with_all_its_digits(last):
    data = {"bands": [{"spectrum": [[1 / 3, -2.0], [1e13, 7e-300], [0.0, last]]}]}
    assert YAML(typ="safe").load(dump_yaml(data)) == data
