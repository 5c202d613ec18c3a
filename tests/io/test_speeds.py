import pytest

from roadsc.io.speeds import read_speeds
from tests.io.samples import save


def kmh(speeds):
    ends = speeds.ends[speeds.stretch].astype(int).tolist()
    return [(*pair, round(3.6 / pace, 6)) for pair, pace in zip(ends, speeds.seconds, strict=True)]


@pytest.mark.parametrize("comment", ["a;b", 'a 12" pipe', "#4, to, speed", "\x85\x0b|\t", "Straße"])
def test_in_osrms_file_the_last_row_wins_and_a_comment_is_free(tmp_path, comment):
    text = f"1,2,30,,{comment}\n2,1,40\n1,2,10,2.5,{comment}\n"
    speeds = read_speeds(save(tmp_path, text.encode("latin-1"), "speeds.csv"))
    assert kmh(speeds) == [(2, 1, 40), (1, 2, 10)]
    assert "replace 1 earlier" in " ".join(speeds.notes)


def test_a_table_of_measurements_keeps_all_and_says_what_it_leaves_out(tmp_path):
    text = "Speeds\nu;v;weekday;speed_mph_mean\n1;2;Mon;12,5\n1;2;Sun;25\n"
    speeds = read_speeds(save(tmp_path, text, "speeds.csv"))
    assert kmh(speeds) == [(1, 2, 20.1168), (1, 2, 40.2336)]
    assert "left out 'weekday'" in speeds.notes[-1]


def test_numbered_points_follow_their_header(tmp_path):
    save(tmp_path, "id,lon,lat\n1,6.1,50.1\n2,6.2,50.2\n", "a_points.csv")
    save(tmp_path, "edge,source,sink\n7,2,1\n", "a_edges.csv")
    speeds = read_speeds(save(tmp_path, "7,95\n", "a_times.csv"))
    assert (speeds.ends.tolist(), speeds.seconds.tolist()) == ([[6.2, 50.2, 6.1, 50.1]], [95])
