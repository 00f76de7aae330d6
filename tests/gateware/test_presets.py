"""Settings made at run time, at the pins."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import TIMING, needs, run, ws2812
from ws2812 import Driver, FrameBuffer, Timing, TimingError, WishbonePeripheral, chips
from ws2812_sim import Simulation, check

PRESETS = ["ws2812b", "sk6812-rgbw:GRBW", "ws2811-400khz"]
CHIPS = [chips.WS2812B, chips.SK6812_RGBW, chips.WS2811_400KHZ]
#: What each of them makes of the pixel 0x44112233.
WIRES = ["221133", "22113344", "112233"]
PIXEL = 0x11 | 0x22 << 8 | 0x33 << 16 | 0x44 << 24
LAST = 1 << 32
FULL_RESET = 960


def frames_of(line):
    """Each frame alone, with the lows on both sides of it."""
    gaps = np.flatnonzero(np.diff(line.edges) > 400) + 1
    assert (np.diff(line.edges)[gaps - 1] > FULL_RESET).all()
    assert line.edges[0] > FULL_RESET
    for edges in np.split(line.edges, gaps):
        yield replace(line, edges=edges, start=edges[0] - FULL_RESET, end=edges[-1] + FULL_RESET)


def sent(line):
    """For each frame, the one preset that it passes for, and its bytes."""
    found = []
    for frame in frames_of(line):
        [report] = [one for one in (check(frame, chip) for chip in CHIPS) if one.passed]
        found.append((CHIPS.index(report.chip), report.frames[0].wire.hex()))
    return found


def fed(core):
    inputs = {"valid": core.i.valid, "pixel": core.i.payload, "preset": core.preset}
    return Simulation(
        core, 12e6, inputs=inputs, outputs={"ready": core.i.ready, "dout": core.dout}, engine="wasm"
    )


CORES = {
    "driver": lambda: Driver(TIMING, presets=PRESETS),
    "frame buffer": lambda: FrameBuffer(TIMING, pixels=2, presets=PRESETS),
}


@pytest.mark.parametrize("core", CORES)
def test_each_frame_has_the_timing_order_and_size_of_the_preset_and_too_high_is_the_last(core):
    pins, numbers = fed(CORES[core]()), [0, 1, 2, 1, 0, 3, 0, 7]
    for number in numbers:
        pins.drive(2000, until="ready", valid=1, pixel=[PIXEL, PIXEL | LAST], preset=number)
        pins.drive(5000, valid=0)
    expected = [(min(n, 2), WIRES[min(n, 2)] * 2) for n in numbers]
    assert sent(*pins.waveforms("dout")) == expected


@pytest.mark.parametrize("core", CORES)
def test_no_frame_is_mixed_while_the_choice_changes_in_every_cycle(core):
    pins = fed(CORES[core]())
    noise = np.random.default_rng(0).integers(0, 4, 100_000)
    pins.drive(1, valid=1, pixel=PIXEL | LAST, preset=noise)
    pins.drive(8000, valid=0)
    frames = sent(*pins.waveforms("dout"))
    assert {number for number, _ in frames} == {0, 1, 2}
    assert all(wire.removeprefix(WIRES[number]).strip("0") == "" for number, wire in frames)


@settings(max_examples=5)
@given(
    st.lists(
        st.permutations("RGB") | st.permutations("RGBW"), min_size=1, max_size=8, unique_by=tuple
    )
)
def test_any_colour_orders_share_a_driver(orders):
    orders = ["".join(order) for order in orders]
    pins = fed(Driver(TIMING, presets=[(chips.WS2812B, order) for order in orders]))
    pixel = PIXEL | LAST if any("W" in order for order in orders) else PIXEL & 0xFFFFFF | 1 << 24
    for number in range(len(orders)):
        pins.drive(10, until="ready", valid=1, pixel=pixel, preset=number)
        pins.drive(5000, valid=0)
    frames = check(*pins.waveforms("dout"), chips.WS2812B).frames
    values = {"R": "11", "G": "22", "B": "33", "W": "44"}
    assert [frame.wire.hex() for frame in frames] == ["".join(map(values.get, o)) for o in orders]


CONTROL, PIXELS, PRESET, FIRST = 0, 5, 7, 16


class Cpu:
    def __init__(self, **options):
        device = WishbonePeripheral(TIMING, presets=PRESETS, resizable=True, **options)
        bus = device.bus
        inputs = {name: getattr(bus, name) for name in ("adr", "dat_w", "sel", "cyc", "stb", "we")}
        outputs = {"ack": bus.ack, "dat_r": bus.dat_r, "dout": device.dout}
        self.pins = Simulation(device, 12e6, inputs=inputs, outputs=outputs, engine="wasm")

    def access(self, address, value=None):
        writing = {"we": int(value is not None), "dat_w": value or 0}
        self.pins.drive(2000, until="ack", cyc=1, stb=1, adr=address, sel=15, **writing)
        self.pins.drive(0, cyc=0, stb=0)
        return self.pins.read("dat_r")


@pytest.mark.parametrize("pixels", [[4, 4], [5, 5], [2, 5], [1]])
def test_firmware_sets_the_preset_and_the_length_and_both_are_clamped(pixels):
    cpu, most = Cpu(pixels=pixels), max(pixels)
    assert (cpu.access(PRESET), cpu.access(PIXELS)) == (0, most)
    for index in range(sum(pixels)):
        cpu.access(FIRST + index, 0x44112233)
    cpu.access(CONTROL, 1)
    expected = [(0, most)]
    for preset, length, meant in [
        (1, 3, (1, min(3, most))),
        (2, 0, (2, 1)),
        (0, most + 1, (0, most)),
        (8, 1, (2, 1)),
        (1 << 31, 1 << 16, (2, most)),
    ]:
        cpu.pins.drive(7000)
        cpu.access(PRESET, preset)
        cpu.access(PIXELS, length)
        assert (cpu.access(PRESET), cpu.access(PIXELS)) == meant
        cpu.access(CONTROL, 2)
        expected.append(meant)
    cpu.pins.drive(7000)
    for line, size in zip(cpu.pins.waveforms("dout"), pixels, strict=True):
        wires = [
            (n, (WIRES[n] * min(size, length)).ljust(len(WIRES[n]) * length, "0"))
            for n, length in expected
        ]
        assert sent(line) == wires


def test_a_length_that_is_written_inside_a_frame_waits_for_the_next():
    cpu = Cpu(pixels=6)
    cpu.access(FIRST, 0)
    cpu.access(CONTROL, 1)
    cpu.pins.drive(5000, until="dout")
    cpu.access(PIXELS, 2)
    cpu.access(PRESET, 1)
    cpu.access(CONTROL, 2)
    cpu.pins.drive(12000)
    assert sent(*cpu.pins.waveforms("dout")) == [(0, "000000" * 6), (1, "00000000" * 2)]


@needs("cc")
def test_the_c_header_names_the_presets_and_has_their_register():
    core = WishbonePeripheral(TIMING, pixels=4, presets=[*PRESETS, "ws2812b:RGB"])
    Path("leds.h").write_text(core.c_header())
    names = ["WS2812B_GRB", "SK6812_RGBW", "WS2811_400KHZ", "WS2812B_RGB"]
    values = [f"WS2812_PRESET_{name}" for name in names]
    values += ["offsetof(ws2812_t, preset)", "offsetof(ws2812_t, pixel)"]
    prints = "".join(f'printf("%d ", (int){value});' for value in values)
    includes = '#include "leds.h"\n#include <stddef.h>\n#include <stdio.h>\n'
    Path("main.c").write_text(f"{includes}int main(void) {{ {prints} return 0; }}\n")
    run("cc", "-std=c99", "-Wall", "-Werror", "main.c", "-o", "main")
    assert run("./main") == "0 1 2 3 28 64 "


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("driver --preset ws2812b --preset ws2816", "ws2812b:GRB and ws2816:GRB cannot share"),
        (
            "driver --preset ws2812b --preset common --clock 4MHz",
            "preset 1 (common): common cannot",
        ),
        ("driver --preset ws2812b --preset WS2812B:grb", "presets 0 and 1 are both ws2812b:GRB"),
        ("driver --preset ws2812b:RGG", "--preset ws2812b:RGG: a colour order has"),
        ("driver --preset ws2812z", "did you mean"),
        ("driver --preset ws2812b --chip sk6812", "--chip does not apply"),
        ("driver --preset ws2812b --order RGB", "--order does not apply"),
        ("driver --preset ws2812b --parametric", "both presets and the parameter"),
        ("driver" + " --preset ws2812b" * 9, "from 1 to 8 presets, not 9"),
        ("transmitter --preset ws2812b", "--preset does not apply to the transmitter"),
        ("framebuffer --resizable", "--resizable does not apply to the framebuffer"),
    ],
)
def test_impossible_or_mismatched_presets_are_named(arguments, message):
    outcome = ws2812("export", *arguments.split(), "-o", "core.v")
    assert outcome.status == 2
    assert message in outcome.err


def test_from_python_a_preset_for_another_clock_or_one_that_cannot_be_met_is_named():
    with pytest.raises(ValueError, match=r"preset 1 \(common\): it is for 16 MHz"):
        Driver(TIMING, presets=[TIMING, Timing.solve(16e6)])
    with pytest.raises(TimingError, match=r"preset 0 \(common\)"):
        Driver(Timing.solve(4e6, chips.WS2812B), presets=["common"])
