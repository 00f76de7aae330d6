from dataclasses import replace

from tests.support import lengths_of, waveform_of
from ws2812 import chips
from ws2812_sim.checking.checker import RunningChecker


def test_a_line_fed_in_pieces_gives_its_frames_and_its_first_violation():
    lengths = lengths_of("123456", "00ff00", "000000")
    lengths[48 + 3] = lengths[96 + 1] = 400
    line, monitor, frames = waveform_of(lengths), RunningChecker(chips.COMMON, "GRB"), []
    for start in range(0, line.end, 7000):
        edges = line.edges[(line.edges >= start) & (line.edges < start + 7000)]
        frames += monitor.feed(replace(line, edges=edges, start=start, end=start + 7000))
    assert [frame.hex() for frame in frames] == ["123456", "00ff00", "000000"]
    first = monitor.first_violation
    assert (monitor.violation_count, first.kind, first.frame, first.bit) == (2, "t0h", 1, 1)
