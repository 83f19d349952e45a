import gc
import sys

import pytest

from msml._core.garbage import import_quickly


@pytest.mark.parametrize("is_enabled", [True, False])
@pytest.mark.parametrize("n_frozen", [0, 5])
def test_an_import_leaves_the_collector_as_the_program_set_it(tmp_path, monkeypatch, is_enabled, n_frozen):
    (tmp_path / "newcomer.py").write_text("import gc\nwas_collecting = gc.isenabled()\n")
    monkeypatch.syspath_prepend(tmp_path)
    calls = []
    monkeypatch.setattr(gc, "get_freeze_count", lambda: n_frozen)
    for name in ("freeze", "unfreeze"):  # or the suite's own frozen objects would be let go
        monkeypatch.setattr(gc, name, lambda name=name: calls.append(name))
    (gc.enable if is_enabled else gc.disable)()
    try:
        assert import_quickly("newcomer") is import_quickly("newcomer")
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()
    assert not sys.modules.pop("newcomer").was_collecting
    assert calls == ([] if n_frozen else ["freeze", "unfreeze"])  # once, so that no garbage escapes for long
