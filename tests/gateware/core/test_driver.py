from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from amaranth import Mux, ResetSignal, Signal
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.support import QUICK, QUICK_CHIP, TIMING, frames_on, grb, needs, random_pixels, slow
from ws2812 import Driver, Timing, TimingError, Transmitter, Window, chips
from ws2812.core import fifo
from ws2812_sim import Simulation, check, simulate

LAST = 1 << 24
ORDERS = ["".join(order) for letters in ("RGB", "RGBW") for order in permutations(letters)]


def at_the_pins(core, engine="amaranth"):
    return Simulation(
        core,
        12e6,
        inputs={"valid": core.i.valid, "pixel": core.i.payload, "rst": ResetSignal()},
        outputs={"ready": core.i.ready, "dout": core.dout, "underrun": core.underrun},
        engine=engine,
    )


def send(simulation, pixels, gaps):
    for pixel, gap in zip(pixels, gaps, strict=True):
        simulation.drive(gap, valid=0)
        simulation.drive(10_000, until="ready", valid=1, pixel=pixel)
    simulation.drive(0, valid=0)


def sent(simulation):
    return [wire.hex() for wire in frames_on(simulation.waveforms("dout")[0], QUICK_CHIP)]


def underruns(simulation):
    return len(simulation.waveforms("underrun")[0].edges) // 2


@pytest.mark.parametrize("order", ORDERS)
def test_every_colour_order_puts_its_letters_on_the_wire_in_turn(order):
    pixel = (0x12, 0x34, 0x56, 0x78)[: len(order)]
    [line] = simulate(Driver(QUICK, fifo_depth=1, order=order), 12e6, [[pixel]], seconds=2.2e-4)
    expected = order.translate(str.maketrans({"R": "12", "G": "34", "B": "56", "W": "78"}))
    assert frames_on(line, QUICK_CHIP, order) == [bytes.fromhex(expected)]


@slow
@pytest.mark.parametrize("depth", [1, 2, 3, 4, 5])
def test_frames_around_the_fifo_depth_arrive_whole(depth):
    frames = [random_pixels(size, seed=size) for size in (1, 2, 3, 4, 5, 7, 8, 9)]
    [line] = simulate(Driver(QUICK, fifo_depth=depth), 12e6, frames)
    assert frames_on(line, QUICK_CHIP) == list(map(grb, frames))


@needs("c++")
def test_frames_of_255_256_and_257_pixels_arrive_whole():
    frames = [random_pixels(size, seed=size) for size in (255, 256, 257)]
    assert frames_on(simulate(Driver(TIMING), 12e6, frames)[0]) == list(map(grb, frames))


@slow
@settings(max_examples=25)
@given(st.integers(2_400_000, 50_000_000), st.sampled_from(chips.ALL), st.integers(0, 99))
def test_at_any_clock_the_pin_meets_the_chip_and_each_period_has_one_length(clock, chip, seed):
    chip = replace(chip, name="quick", reset=Window(50_000), order="GRB")
    try:
        timing = Timing.solve(clock, chip)
    except TimingError:
        assume(False)
    frames = random_pixels(2, 2, seed=seed)
    [line] = simulate(Driver(timing, fifo_depth=2), clock, frames, seconds=6e-4, engine="amaranth")
    assert frames_on(line, chip) == list(map(grb, frames))
    periods = check(line, chip).periods
    assert all(periods[key].min == periods[key].max for key in periods if key != "reset")


def test_no_low_is_stretched_at_three_cycles_a_bit():
    timing = Timing.solve(2.4e6, chips.WS2812B)
    [line] = simulate(Driver(timing), 2.4e6, [[(255, 255, 255)] * 3])
    assert np.diff(line.edges).tolist() == [2, 1] * 71 + [2]


@slow
def test_one_pixel_frames_sent_flat_out_keep_a_full_reset_between_them():
    [line] = simulate(Driver(TIMING), 12e6, [[(0, n, 0)] for n in range(5)], engine="amaranth")
    assert [wire.hex() for wire in frames_on(line)] == [
        "000000",
        "010000",
        "020000",
        "030000",
        "040000",
    ]
    assert check(line, chips.COMMON).periods["reset"].min > 300_000


def test_a_slow_producer_cannot_break_a_frame_that_fits():
    simulation = at_the_pins(Driver(QUICK, fifo_depth=4, order="BGR"))
    send(simulation, [1, 2, 3, 4 | LAST], [2000] * 4)
    simulation.drive(3000)
    assert (sent(simulation), underruns(simulation)) == (["000001000002000003000004"], 0)


@pytest.mark.parametrize("core", [Transmitter, lambda t: Driver(t, fifo_depth=2, order="BGR")])
def test_an_underrun_ends_the_frame_on_a_pixel_and_drops_its_rest(core):
    simulation = at_the_pins(core(QUICK))
    send(simulation, [1, 2, 3, 4, 5 | LAST, 6, 7 | LAST], [0, 0, 3000, 0, 0, 0, 0])
    simulation.drive(3000)
    assert (sent(simulation), underruns(simulation)) == (["000001000002", "000006000007"], 1)


@slow
@needs("c++")
@settings(max_examples=60)
@given(
    st.lists(
        st.lists(
            st.sampled_from([0, 0, 1, 355, 358, 359, 360, 361, 719, 1500]), min_size=1, max_size=9
        ),
        min_size=1,
        max_size=5,
    )
)
def test_whatever_the_stalls_each_frame_is_sent_whole_or_cut_with_an_underrun(stalls):
    simulation = at_the_pins(Driver(QUICK, fifo_depth=3, order="BGR"), "compiled")
    frames = [[number << 8 | n for n in range(len(gaps))] for number, gaps in enumerate(stalls)]
    for frame, gaps in zip(frames, stalls, strict=True):
        send(simulation, [*frame[:-1], frame[-1] | LAST], gaps)
    simulation.drive(10_000)
    cut = 0
    for frame, wire in zip(frames, sent(simulation), strict=True):
        whole = "".join(f"{pixel:06x}" for pixel in frame)
        assert whole.startswith(wire)
        assert len(wire) >= 6 * min(len(frame), 3)
        cut += wire != whole
    assert underruns(simulation) == cut


@needs("c++")
def test_a_reset_at_any_moment_of_a_pixel_is_followed_by_a_full_low():
    simulation = at_the_pins(Transmitter(TIMING), "compiled")
    for delay in range(360):
        simulation.drive(5000, until="dout", valid=1, pixel=0xFFFFFF)
        simulation.drive([delay, 1, 1], rst=[0, 1, 0])
        began = simulation.cycle
        assert not simulation.read("dout")
        simulation.drive(5000, until="dout")
        assert 3600 < simulation.cycle - began <= 3600 + 362


def test_the_first_frame_is_right_though_block_ram_reads_zero_for_3_us(monkeypatch):
    def waking_read(m, memory, address, read=fifo.read):
        age = Signal(range(37))
        m.d.sync += age.eq(age + (age != 36))
        return Mux(age == 36, read(m, memory, address), 0)

    monkeypatch.setattr(fifo, "read", waking_read)
    [line] = simulate(Driver(QUICK), 12e6, [[(1, 2, 3)]], seconds=3e-4)
    assert frames_on(line, QUICK_CHIP) == [b"\x02\x01\x03"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"fifo_depth": 0}, "depth must be from 1 to 65536, not 0"), ({"order": "RGG"}, "'RGG'")],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Driver(TIMING, **options)
