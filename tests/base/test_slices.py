from roadsc.base import clock
from roadsc.base.slices import in_slices, share_of


def test_slices_cover_the_range_and_shrink_at_once_when_work_gets_slow(monkeypatch):
    now, spans = [0.0], []
    monkeypatch.setattr(clock, "now", lambda: now[0])

    def work(start, stop):
        spans.append((start, stop))
        now[0] += 0.01 * (stop - start)

    assert in_slices(work, 300)
    assert [k for span in spans for k in range(*span)] == list(range(300))
    assert max(stop - start for start, stop in spans[1:]) <= 3
    assert not in_slices(work, 300, lambda: 0)


def test_a_share_of_the_time_ends_before_the_whole():
    left = [10.0]
    share = share_of(lambda: left[0], 0.25)
    assert share() == 2.5
    left[0] = 7.5
    assert share() == 0
