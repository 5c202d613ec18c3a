import gzip
import lzma
import pickle

import pytest

from roadsc.base.errors import InputError, LimitError
from roadsc.city import build_city


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lzma.compress(b"<osm/>"), "xz.*Unpack"),
        (gzip.compress(b"\0\0\0\r\n\tOSMHeader"), "compressed again"),
        (b"\xff\xe0\x04o5m2", "o5m.*osmium cat"),
        (b"PAR1\0", "Parquet"),
        (pickle.dumps({}), "pickle.*from_networkx"),
        (b'<osmChange version="0.6"/>', "changes"),
        (b'<?xml version="1.0"?><net version="1.9"/>', "SUMO"),
        (b"<NUMBER OF ZONES> 24\n", "TNTP"),
        (b"p edge 2 1\ne 1 2\n", "other than shortest paths"),
        (b"from,to,length\n1,2,3\n", "is a table.*from_edges"),
        (b"\x01\x02\x03", "in no format that roadsc reads"),
    ],
)
def test_a_format_that_is_not_read_is_not_called_damaged(tmp_path, content, message):
    (tmp_path / "roads").write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        build_city(tmp_path / "roads")
    assert " damaged" not in str(refusal.value)


@pytest.mark.parametrize("start", [b"<graphml>", b'{"elements": [', b"p aux sp co 1\n"])
def test_padding_is_not_unpacked_to_its_end(tmp_path, start):
    (tmp_path / "a.gr").write_text("p sp 1 1\n")
    (tmp_path / "a.gz").write_bytes(gzip.compress(start) + gzip.compress(b" " * 2**20) * 3000)
    with pytest.raises(LimitError, match="over 20 MB"):
        build_city(tmp_path / "a.gz")
