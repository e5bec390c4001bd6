"""The cache of compiled code."""

import numba
import pytest

from ride.solvers.compiled import compiled


def double(number):
    return 2 * number


def altered_middle(content):
    middle = len(content) // 2
    return content[:middle] + bytes(byte ^ 1 for byte in content[middle : middle + 8]) + content[middle + 8 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda content: content[:30], altered_middle], ids=["cut", "altered"])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, ending, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiled(double)(2) == 4
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(damage(path.read_bytes()))
    for hits in (0, 1):
        again = compiled(double)
        assert (again(2), sum(again.stats.cache_hits.values())) == (4, hits)
