"""The cache of compiled code."""

import numba
import pytest

from ride.solvers.compiled import compiled, inner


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


def test_the_private_parts_of_numba_that_we_rely_on_are_still_there(tmp_path, monkeypatch):
    """`compiled` falls back in silence without them, so a new Numba must fail here."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiled(double)(2) == 4
    assert {".checked" in path.name for path in tmp_path.rglob("*.nb?")} == {True}
    small = inner(double)
    assert numba.njit(lambda number: small(number))(2) == 4
    assert "NRT_" not in small.inspect_llvm(small.signatures[0])
