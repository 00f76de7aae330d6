import operator
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from amaranth import (
    Assert,
    Cat,
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Format,
    Instance,
    Module,
    Print,
    ResetSignal,
    Signal,
    signed,
)
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import (
    QUICK,
    QUICK_CHIP,
    TIMING,
    fake_program,
    frames_on,
    needs,
    random_pixels,
    run,
    slow,
)
from ws2812 import Driver, FrameBuffer, pixel_layout
from ws2812_sim import Recorder, Simulation, simulate
from ws2812_sim.circuits.flatten import flatten
from ws2812_sim.circuits.rtlil import CLOCK, Wrapped
from ws2812_sim.engines.choice import start_design
from ws2812_sim.engines.compiled import CompiledEngine
from ws2812_sim.engines.engine import SUBCYCLES, Harness
from ws2812_sim.engines.wasm import WasmEngine

ENGINES = ["amaranth", "wasm", "compiled"]


@needs("c++")
@pytest.mark.parametrize(
    "design", [lambda: Driver(QUICK, fifo_depth=3), lambda: FrameBuffer(QUICK, pixels=3, lanes=2)]
)
def test_every_engine_gives_identical_edges(design):
    runs = [simulate(design(), 12e6, random_pixels(2, 6), engine=engine) for engine in ENGINES]
    for ours, *others in zip(*runs, strict=True):
        assert len(ours.edges) >= 288
        for theirs in others:
            assert np.array_equal(ours.edges, theirs.edges)
            assert ours.end == theirs.end


@slow
@needs("c++")
def test_a_design_is_compiled_once(monkeypatch):
    monkeypatch.setenv("WS2812_CACHE", "cache")
    stamps = []
    for depth in (2, 2, 3):
        simulate(Driver(QUICK, fifo_depth=depth), 12e6, [[(1, 2, 3)]], engine="compiled")
        stamps.append({path.name: path.stat().st_ino for path in Path("cache").iterdir()})
    assert stamps[0] == stamps[1]
    assert len(stamps[2]) == 2


def test_without_a_compiler_auto_falls_back_and_compiled_says_why_not(monkeypatch):
    monkeypatch.setenv("CXX", os.path.join("no", "such", "compiler"))
    assert Simulation(Driver(TIMING), 12e6, inputs={}, outputs={}).engine == "wasm"
    with pytest.raises(ValueError, match=r"needs a C\+\+ compiler"):
        Simulation(Driver(TIMING), 12e6, inputs={}, outputs={}, engine="compiled")


@pytest.mark.parametrize(
    ("frames", "message"),
    [([[(1, 2)]], r"\(red, green, blue\)"), ([[(1, 2, 256)]], "0 to 255"), ([], "give frames")],
)
def test_bad_frames_are_refused(frames, message):
    with pytest.raises(ValueError, match=message):
        simulate(Driver(TIMING), 12e6, frames)


class Divided(wiring.Component):
    """A 12 MHz driver in a 24 MHz design, on a pin that is not named dout."""

    led: Out(1)

    def __init__(self, clocked=True):
        self.clocked = clocked
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.domains.slow = ClockDomain()
        m.submodules.driver = driver = DomainRenamer("slow")(Driver(QUICK))
        half = Signal()
        m.d.sync += half.eq(~half)
        if self.clocked:
            m.d.comb += ClockSignal("slow").eq(half)
        m.d.comb += [
            driver.i.valid.eq(1),
            driver.i.payload.eq(1 << 24 | 255),
            self.led.eq(driver.dout),
        ]
        return m


@slow
@needs("c++")
@pytest.mark.parametrize("engine", ["amaranth", "compiled"])
def test_a_clock_made_inside_the_design_runs(engine):
    [pin] = simulate(Divided(), 24e6, seconds=0.0003, engine=engine)
    assert (pin.name, frames_on(pin, QUICK_CHIP)[0].hex()) == ("led", "00ff00")


@pytest.mark.parametrize("engine", ["amaranth", "compiled"])
def test_a_domain_that_nothing_clocks_is_named(engine):
    with pytest.raises(ValueError, match="nothing clocks the domain 'slow'"):
        simulate(Divided(clocked=False), 24e6, seconds=9, engine=engine)
    with pytest.raises(ValueError, match="nothing clocks the domain 'led'"):
        simulate(DomainRenamer("led")(Driver(QUICK)), 12e6, [[(1, 2, 3)]], engine=engine)


def test_an_idle_domain_that_the_outputs_do_not_need_is_no_obstacle():
    m, count, other = Module(), Signal(4), Signal()
    m.domains.sync = ClockDomain()
    m.d.sync += count.eq(count + 1)
    m.d.idle += other.eq(~other)
    simulation = Simulation(m, 1e6, inputs={}, outputs={"count": count}, engine="amaranth")
    simulation.drive(6)
    assert simulation.read("count") == 5


def tangle(seed):
    """Domains whose clocks and resets come from each other, with registers and a memory in each."""
    random, m, knob = np.random.default_rng(seed), Module(), Signal(8)
    beat = Signal(8)
    m.d.sync += beat.eq(beat * 5 + 1 + (knob & 2))
    known = [beat]
    for number in range(5):
        name, source, other = f"d{number}", *(known[random.integers(len(known))] for _ in "ab")
        m.domains += ClockDomain(
            name, async_reset=bool(random.integers(2)), clk_edge=["pos", "neg"][random.integers(2)]
        )
        clocks = [source[0], source[1] ^ other[2], knob[0], ~source[1]]
        if seed % 2:
            clocks += [ClockSignal(), ~ClockSignal(), ClockSignal() & source[3]]
        m.d.comb += ClockSignal(name).eq(clocks[random.integers(len(clocks))])
        m.d.comb += ResetSignal(name).eq((other[4:] == 3) | (knob[5:] == number))
        kept, free, mixed = Signal(4, init=number), Signal(4, reset_less=True), Signal(8)
        m.submodules[name] = memory = Memory(shape=8, depth=4, init=[1, 2, 3, 4])
        write = memory.write_port(domain=name)
        read = memory.read_port(domain=name, transparent_for=[write] * int(random.integers(2)))
        m.d.comb += [write.addr.eq(source), write.data.eq(other), write.en.eq(kept[0])]
        m.d.comb += [read.addr.eq(free), read.en.eq(other[1]), mixed.eq(source ^ other ^ read.data)]
        with m.If(mixed != 7):
            m.d[name] += Cat(kept, free).eq(Cat(kept, free) + mixed + 1)
        known.append(Cat(kept, free))
    return m, knob, Cat(*known)


@slow
@needs("c++")
@settings(max_examples=4)
@given(st.integers(0, 2**32))
def test_the_engines_agree_on_divided_clocks_domains_asynchronous_resets_and_memories(seed):
    random, edges = np.random.default_rng(seed), []
    cycles, values = random.uniform(0.2, 4, 200), random.integers(0, 256, 200)
    for engine in ("wasm", "compiled"):
        m, knob, state = tangle(seed)
        simulation = Simulation(m, 1e6, inputs={"knob": knob}, outputs={"s": state}, engine=engine)
        simulation.drive(cycles, knob=values)
        edges.append([line.edges.tolist() for line in simulation.waveforms("s")])
    assert edges[0] == edges[1]
    assert sum(map(len, edges[0][8:])) > 500


@needs("c++")
@pytest.mark.parametrize("engine", ENGINES)
def test_a_designs_assertion_fails_in_every_engine(engine):
    m, count = Module(), Signal(8)
    m.d.sync += [count.eq(count + 1), Assert(count != 99, "too many")]
    simulation = Simulation(m, 1e6, inputs={}, outputs={"count": count}, engine=engine)
    simulation.drive(99)
    with pytest.raises(AssertionError, match="too many"):
        simulation.drive(1)


def test_a_print_shows_from_a_domain_that_the_design_clocks(capsys):
    m, count, letters = Module(), Signal(signed(4), init=-2), Signal(16, init=0x6948)
    m.domains.slow = ClockDomain()
    m.d.sync += count.eq(count + 1)
    m.d.comb += ClockSignal("slow").eq(count[0])
    m.d.slow += Print(Format("{{{:+03d} {:#04x} {:s}", count, count.as_unsigned(), letters))
    Simulation(m, 1e6, inputs={}, outputs={}, engine="amaranth").drive(4)
    assert capsys.readouterr().out == "{-01 0x0f Hi\n{+01 0x01 Hi\n"


@slow
@needs("c++")
@settings(max_examples=3)
@given(st.integers(0, 2**32))
def test_every_engine_computes_what_amaranths_simulator_does_with_the_design_itself(seed):
    random, m, knob = np.random.default_rng(seed), Module(), Signal(12)
    values = [knob[:5], knob[5:].as_signed(), knob[3:9]]
    for name in random.permutation("add sub mul floordiv mod and_ or_ xor lt ge eq rshift".split()):
        a, b = (values[random.integers(len(values))] for _ in "ab")
        b = b[:3] if name == "rshift" else b
        values.append(result := Signal(signed(4) if random.integers(2) else 5))
        m.d.sync += result.eq(
            getattr(operator, name)(a, b) + (~a << b[:2]) - knob.bit_select(b[:3], 2)
        )
    inputs = random.integers(0, 2**12, 60).astype(np.uint64)
    wrapped = Wrapped(m, {"stimulus": (knob, 0)}, {"probe": Cat(values[3:])})
    [logic] = flatten({"top.il": wrapped.rtlil}, "read_rtlil top.il")
    harness = Harness(logic, logic.ports[CLOCK][0], logic.ports["stimulus"], logic.ports["probe"])
    engines = [
        start_design(wrapped, "amaranth"),
        CompiledEngine.of(harness),
        WasmEngine(harness),
    ]
    logs = [
        engine.play(inputs, np.full(60, SUBCYCLES, np.uint64), 0)[1].tolist() for engine in engines
    ]
    assert len(logs[0]) > 50
    assert [log == logs[0] for log in logs] == [True] * 3


def test_a_print_with_no_clock_shows_each_change_once(capsys):
    m, count = Module(), Signal(3)
    m.d.sync += count.eq(count + 1)
    m.d.comb += Print(count[1:])
    Simulation(m, 1e6, inputs={}, outputs={}, engine="wasm").drive(5)
    assert capsys.readouterr().out == "0\n1\n2\n"


OFFSET_MEMORY = """
module top (input clk, input [3:0] address, output [7:0] word);
  reg [7:0] words [5:12];
  always @(posedge clk) words[address] <= words[address] + address;
  integer n;
  initial for (n = 5; n <= 12; n = n + 1) words[n] = 10 * n;
  assign word = words[address];
endmodule
"""


@needs("c++")
@pytest.mark.parametrize("start", [WasmEngine, CompiledEngine.of])
def test_a_memory_need_not_start_at_address_0(start):
    [logic] = flatten({"top.v": OFFSET_MEMORY}, "read_verilog top.v")
    ports = logic.ports
    engine = start(Harness(logic, ports["clk"][0], ports["address"], ports["word"]))
    addresses = np.array([5, 12, 5, 8], np.uint64)
    _, changes = engine.play(addresses, np.full(4, SUBCYCLES, np.uint64), 0)
    assert changes[:, 1].tolist() == [50, 120, 55, 80]


@pytest.mark.filterwarnings("ignore:SB_RGBA_DRV cannot be simulated")
def test_the_compiled_engine_refuses_a_vendor_cell_and_auto_takes_the_other():
    def simulation(engine):
        m, led = Module(), Signal()
        m.submodules.cell = Instance("SB_RGBA_DRV", i_RGB0PWM=led)
        return Simulation(m, 1e6, inputs={}, outputs={"led": led}, engine=engine)

    with pytest.raises(ValueError, match="no model of SB_RGBA_DRV"):
        simulation("compiled")
    with pytest.warns(UserWarning, match="SB_RGBA_DRV cannot be simulated"):
        assert simulation("auto").engine == "wasm"


@pytest.mark.parametrize("engine", ["auto", "amaranth"])
def test_an_output_that_follows_a_vendor_cell_is_refused_and_not_left_at_one_level(engine):
    m, inverse, led = Module(), Signal(), Signal()
    m.submodules.cell = Instance("SB_LUT4", p_LUT_INIT=1, i_I0=led, o_O=inverse)
    m.d.sync += led.eq(inverse)
    with pytest.raises(ValueError, match="the outputs depend on SB_LUT4"):
        Simulation(m, 1e6, inputs={}, outputs={"led": led}, engine=engine)


class Hesitant(wiring.Component):
    """Takes pixels from cycle `first` on; with `None`, never."""

    i: In(stream.Signature(pixel_layout()))
    dout: Out(1)

    def __init__(self, first):
        self.first = first
        super().__init__()

    def elaborate(self, platform):
        m, age = Module(), Signal(20)
        m.d.sync += age.eq(age + 1)
        if self.first:
            m.d.comb += self.i.ready.eq(age >= self.first)
        return m


@slow
@needs("c++")
@pytest.mark.parametrize("engine", ["auto", "amaranth"])
def test_a_stream_that_is_never_ready_fails_and_a_slow_one_does_not(engine):
    with pytest.raises(TimeoutError, match="the stream i was not ready"):
        simulate(Hesitant(None), 12e6, [[(1, 2, 3)]], engine=engine)
    assert simulate(Hesitant(500_000), 12e6, [[(1, 2, 3)]])[0].end == 512_001


@slow
def test_busy_pins_do_not_keep_the_slow_engine_waiting_either():
    class Deaf(Hesitant):
        def elaborate(self, platform):
            m, age = Module(), Signal(11)
            m.d.sync += [age.eq(age + 1), self.dout.eq(age[-1])]
            m.d.comb += self.i.ready.eq(self.first)
            return m

    for ready, message in ((0, "was not ready"), (1, "never fall still")):
        with pytest.raises(TimeoutError, match=message):
            simulate(Deaf(ready), 12e6, [[(1, 2, 3)]], engine="amaranth")


def test_the_pin_is_named_or_the_outputs_are_listed():
    driver = Driver(QUICK)
    assert simulate(driver, 12e6, seconds=1e-5, pin=driver.underrun)[0].name == "underrun"
    with pytest.raises(ValueError, match="unknown output 'led'; try dout, underrun"):
        simulate(Driver(QUICK), 12e6, seconds=1e-5, pin="led")


def test_an_ordinary_testbench_records_the_edges_that_the_engines_give():
    design = Divided()
    simulator = Simulator(design)
    simulator.add_clock(1 / 24e6)
    recorder = Recorder(simulator, design.led, 24e6)
    simulator.run_until(0.0002)
    [ours], [theirs] = recorder.waveforms(), simulate(Divided(), 24e6, seconds=0.0002)
    assert len(ours.edges) >= 48
    assert ours.edges.tolist() == theirs.edges.tolist()


def test_a_recorder_refuses_a_pin_of_another_domain_until_that_is_named():
    m, driver = Module(), Driver(QUICK)
    m.domains += [ClockDomain("sync"), ClockDomain("leds")]
    m.submodules.driver = DomainRenamer("leds")(driver)
    m.d.comb += [driver.i.valid.eq(1), driver.i.payload.last.eq(1)]
    simulator = Simulator(m)
    simulator.add_clock(1 / 16e6)
    simulator.add_clock(1 / 12e6, domain="leds")
    wrong = Recorder(simulator, driver.dout, 12e6)
    right = Recorder(simulator, driver.dout, 12e6, domain="leds")
    simulator.run_until(0.00017)
    assert frames_on(*right.waveforms(), QUICK_CHIP)[0] == bytes(3)
    with pytest.raises(ValueError, match="between the edges of the domain sync"):
        wrong.waveforms()


@slow
@needs("c++", "sh")
def test_a_damaged_or_unwritable_cache_and_a_broken_compiler_cost_only_time(monkeypatch):
    code = (
        "from amaranth import *; from ws2812_sim import Simulation; m, n = Module(), Signal(8); "
        "m.d.sync += n.eq(n + 1); s = Simulation(m, 1, inputs={}, outputs={'n': n}); s.drive(8); "
        "print(s.engine, s.read('n'))"
    )
    monkeypatch.setenv("WS2812_CACHE", "cache")
    assert run(sys.executable, "-c", code) == "compiled 7\n"
    [entry] = Path("cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:5000])
    assert run(sys.executable, "-c", code) == "compiled 7\n"
    monkeypatch.setenv("WS2812_CACHE", str(entry / "inside a file"))
    assert run(sys.executable, "-c", code) == "compiled 7\n"
    for script in ("exit 1", '[ "$1" = --version ]', "exit 0"):
        monkeypatch.setenv("CXX", fake_program("stub", script))
        assert run(sys.executable, "-c", code) == "wasm 7\n"
