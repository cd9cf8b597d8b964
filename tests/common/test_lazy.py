import gc
import pickle
from dataclasses import dataclass, replace
from functools import partial

import pytest

from pvar.common.lazy import Deferred, importing, xr


@dataclass(frozen=True)
class Box:
    content: Deferred[list] = Deferred()
    label: str = ""


def test_a_deferred_field_is_made_once_and_survives_copies():
    box = Box(partial(list, "ab"))
    assert callable(vars(box)["content"])
    assert pickle.loads(pickle.dumps(box)).content == ["a", "b"]
    assert box.content is box.content is replace(box, label="x").content
    with pytest.raises(TypeError):
        Box()


def test_a_late_library_is_the_real_one():
    import xarray

    assert xr.DataArray is xarray.DataArray


@pytest.mark.parametrize("enabled", [True, False])
def test_importing_leaves_the_collector_as_it_was(enabled):
    frozen = gc.get_freeze_count()
    (gc.enable if enabled else gc.disable)()
    try:
        with pytest.raises(ImportError), importing():
            _held = [[] for _ in range(20_000)]
            assert not gc.isenabled()
            raise ImportError
        assert (gc.isenabled(), gc.get_freeze_count()) == (enabled, frozen)
    finally:
        gc.enable()
