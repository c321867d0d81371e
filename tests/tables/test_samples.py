import numpy as np
import pytest

from shimengine.errors import InputError
from shimengine.paths import SAMPLE_DATA
from shimengine.tables.columns import profile_columns
from shimengine.tables.samples import SAMPLES, load_sample
from shimengine.tables.synthetic import paper_model, write_samples
from shimengine.tables.target import guess_target, split_target

ROWS = {
    "concrete": 1030,
    "penguins": 344,
    "abalone": 4177,
    "vote": 944,
    "synthetic": 200,
    "toy": 48,
    "commute": 39,
}


@pytest.mark.parametrize("key", SAMPLES)
def test_every_sample_is_usable_as_it_is_and_credited(key):
    sample, table = SAMPLES[key], load_sample(key)
    assert len(table) == ROWS[key] and guess_target(table) == sample.target
    X, y, _ = split_target(table, sample.target)
    assert not [p for p in profile_columns(X, y) if p.role == "ignore" or p.warning]
    assert sample.synthetic == ("synthetic" in sample.title)
    assert f"{key}.csv" in (SAMPLE_DATA / "README.md").read_text(encoding="utf-8")


def test_an_unknown_sample_lists_the_known_ones():
    with pytest.raises(InputError, match="concrete, penguins"):
        load_sample("iris")


def test_the_synthetic_files_match_their_generator(tmp_path):
    write_samples(tmp_path)
    for name in ("synthetic.csv", "toy.csv", "commute.csv"):
        assert (tmp_path / name).read_text() == (SAMPLE_DATA / name).read_text()


def test_the_paper_model_follows_its_formula():
    table = paper_model(20_000, 6, sparsity=0.3, seed=1)
    z1, z2, z3, z4, z5, z6, y = table.to_numpy().T
    noise = y - 2 * z1 * (1 + z2 + z2 * z3 + z3 * z4 * z5 + z2 * z3 * z4 * z5)
    np.testing.assert_allclose([noise.mean(), noise.std(), z6.mean()], [0, 1, 0.7], atol=0.03)
