import numpy as np
import pytest

from roadsc.base import pack


@pytest.mark.parametrize("mapped", [True, False], ids=["mapped", "as on Windows"])
def test_only_a_mapped_pack_holds_on_to_its_file(tmp_path, monkeypatch, mapped):
    if mapped and not pack._MAPPED:
        pytest.skip("packs are not mapped on this system")
    monkeypatch.setattr(pack, "_MAPPED", mapped)
    file = tmp_path / "a.pack"
    pack.write_pack(file, {"name": "a"}, {"odd": np.ones(3, np.uint8), "zeros": np.zeros(8)})
    meta, arrays = pack.read_pack(file)
    assert meta == {"name": "a"} and arrays["odd"].tolist() == [1, 1, 1]
    assert arrays["zeros"].flags.writeable and arrays["zeros"].ctypes.data % 64 == 0
    with file.open("r+b") as handle:
        handle.seek(-8, 2)
        handle.write(np.float64(7).tobytes())
    assert arrays["zeros"][-1] == (7 if mapped else 0)
