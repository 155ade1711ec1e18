"""A short, seeded run of every fuzz target. scripts/fuzz searches far longer, and under the sanitizers."""

import os

import pytest
from fuzz.write_seeds import TARGETS, write_seeds
from harness import PLUMBLINE, shell

MUTATIONS = {"recording": 40, "calibration": 40, "table": 200, "image": 200}


@pytest.mark.parametrize("target", TARGETS)
def test_a_mutated_file_is_read_or_refused(tmp_path, target):
    seeds = write_seeds(tmp_path / "seeds", target)
    environment = os.environ | {"PLUMBLINE_FUZZ_TARGET": target, "TMPDIR": str(tmp_path)}
    output = shell(PLUMBLINE.with_name("mutate"), MUTATIONS[target], *seeds, env=environment)
    assert output == f"{MUTATIONS[target] * len(seeds)} runs\n"
