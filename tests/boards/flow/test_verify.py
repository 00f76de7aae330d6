"""What `--verify` compares, with which tools, and that tables reach the bitstream whole."""

import json
import os
import random
import re
from functools import partial
from pathlib import Path

import pytest
from amaranth import Cat, Module, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Out

from tests.inputs.designs import Bare, Base, Palette, PllRight, fed
from tests.support import files_in, frames_on, hide_programs, needs, slow
from ws2812 import Transmitter
from ws2812_boards import Build, BuildError, build, elaborate, find_board
from ws2812_boards.families import ICE40
from ws2812_boards.flow import verify
from ws2812_sim.netlist.simulation import CircuitSimulation
from ws2812_sim.tools import run_tool

COMPILERS = ("c++", "g++", "clang++")
ICESTORM_AND_ICARUS = ("icebox_vlog", "iverilog", "vvp")


class Table(Base):
    """Sends each word of a block RAM as a pixel, all in one frame."""

    def __init__(self, timing, words, width):
        self.words, self.width = words, width
        super().__init__(timing)

    def elaborate(self, platform):
        m, depth = Module(), len(self.words)
        m.submodules.leds = leds = Transmitter(self.timing)
        m.submodules.rom = rom = Memory(
            shape=self.width, depth=depth, init=self.words, attrs={"rom_style": "block"}
        )
        port, at_end = rom.read_port(), Signal()
        m.d.comb += [at_end.eq(port.addr == depth - 1), leds.i.payload.last.eq(at_end)]
        m.d.comb += [leds.i.payload.data.eq(port.data), leds.i.valid.eq(1), self.dout.eq(leds.dout)]
        with m.If(leds.i.ready):
            m.d.sync += port.addr.eq((port.addr + 1) * ~at_end)
        return m


def assert_reaches_the_bitstream(width, depth):
    words = random.Random(width).choices(range(1 << width), k=depth)
    built = build("icestick", partial(Table, words=words, width=width))
    assert built.usage["block RAMs"][0]
    stage, _, circuit = verify._latest(built.netlist, files_in(built.folder))
    simulation = CircuitSimulation(built.netlist, circuit, {}, 1)
    lines = simulation.lines_until(built.timing.period * 24 * (depth + 24) / built.timing.clock)
    assert stage == "bitstream"
    assert frames_on(lines["dout"])[0] == b"".join(word.to_bytes(3) for word in words)


@slow
@needs("c++", "icebox_vlog")
@pytest.mark.parametrize(("width", "depth"), [(1, 2500), (3, 1000), (7, 300), (13, 77), (23, 257)])
def test_a_memory_of_an_odd_shape_is_in_the_bitstream_word_for_word(width, depth):
    assert_reaches_the_bitstream(width, depth)


def mapped_block_rams(techmap):
    """What `techmap` makes of a block of each shape, with each pair of clock edges."""
    ports, cells, rng = [], [], random.Random(0)
    widths = {"R_CLK": 1, "R_RD_EN": 1, "R_ADDR": 11, "W_CLK": 1, "W_WR_EN": 1, "W_ADDR": 11}
    for n, (read, write) in enumerate([(16, 2), (8, 4), (4, 8), (2, 16)]):
        own = widths | {"W_WR_BE": 16, "W_WR_DATA": write, "R_RD_DATA": read}
        for name, width in own.items():
            ports.append(f"{'output' if name == 'R_RD_DATA' else 'input'} [{width}:1] {name}{n}")
        cells.append(
            f"\\$__ICE40_RAM4K_ #(.INIT(4096'h{rng.randbytes(512).hex()}), "
            f".PORT_R_WIDTH({read}), .PORT_W_WIDTH({write}), "
            f".PORT_R_CLK_POL({n // 2}), .PORT_W_CLK_POL({n % 2})) "
            f"block{n} ({', '.join(f'.PORT_{name}({name}{n})' for name in own)});"
        )
    blocks = f"module top ({', '.join(ports)}); {' '.join(cells)} endmodule"
    for name, text in {"top.v": blocks, **ICE40.techmap_files()}.items():
        Path(name).write_text(text)
    script = f"{ICE40.read_cells}; read_verilog -icells top.v; techmap -map {techmap}"
    run_tool(
        "yosys",
        ["-q", "-p", f"{script}; blackbox =SB_*; clean -purge; write_json top.json"],
        Path(),
    )
    cells = json.loads(Path("top.json").read_text())["modules"]["top"]["cells"].values()
    return {cell["type"]: (cell["parameters"], cell["connections"]) for cell in cells}


@slow
def test_our_map_of_block_rams_makes_the_cells_that_yosyss_own_does():
    ours = mapped_block_rams("ice40_ram_map.v")
    assert len(ours) == 5  # The four kinds of block, and the inverter for a mask.
    assert ours == mapped_block_rams("+/ice40/brams_map.v")


@slow
@needs("c++", "icebox_vlog")
@pytest.mark.skipif(
    not (os.environ.get("WS2812_FAULTY_YOSYS") or os.environ.get("CI")), reason="needs Yosys 0.71"
)
def test_a_users_own_yosys_with_the_fault_is_worked_round(monkeypatch):
    monkeypatch.setenv("YOSYS", os.environ["WS2812_FAULTY_YOSYS"])
    assert_reaches_the_bitstream(13, 77)
    monkeypatch.setattr(ICE40, "script", lambda planned: planned)
    with pytest.raises(BuildError, match="wrong pixels"):
        build("icestick", Palette).verify()


@slow
@needs("c++", "icebox_vlog")
def test_a_bitstream_with_one_bit_of_its_table_changed_does_not_verify(monkeypatch):
    monkeypatch.delenv("ICEUNPACK", raising=False)
    built = build("icestick", Palette, ".")
    assert built.verify().frames > 32
    run_tool("iceunpack", ["top.bin", "top.asc"], Path())
    text = Path("top.asc").read_text()
    place = re.search(r"\.ram_data .*\n(\w+\n){15}(?!0{64})\w{63}", text).end()
    Path("top.asc").write_text(f"{text[:place]}{int(text[place], 16) ^ 1:x}{text[place + 1 :]}")
    run_tool("icepack", ["top.asc", "top.bin"], Path())
    with pytest.raises(BuildError, match=r"dout has the wrong pixels.* in frame 30"):
        verify.verify(built.netlist, files_in(built.folder), None, None)


@slow
@needs("c++")
def test_pip_and_a_compiler_are_enough_and_then_the_routed_netlist_is_simulated(monkeypatch):
    hide_programs(monkeypatch, *ICESTORM_AND_ICARUS)
    built = build("icebreaker", PllRight)
    done = built.verify(seconds=0.01)
    assert (done.stage, done.simulator) == ("routed", "CXXRTL")
    assert (done.reason, done.seconds) == ("IceStorm is not installed", 0.01)
    routed = built.folder / "top.routed.json"
    routed.write_text(routed.read_text().replace('"SET_NORESET": "0"', '"SET_NORESET": "1"'))
    with pytest.raises(BuildError, match="does not verify"):
        verify.verify(built.netlist, files_in(built.folder), 0.01, None)


@slow
def test_pip_alone_is_enough(monkeypatch):
    hide_programs(monkeypatch, *COMPILERS, *ICESTORM_AND_ICARUS)
    built = build("icestick", Palette)
    done = built.verify()
    assert (done.stage, done.simulator) == ("routed", "WebAssembly")
    assert done.frames >= 8
    monkeypatch.setattr(Palette, "table", [*Palette.table[:60], 1, *Palette.table[61:]])
    with pytest.raises(BuildError, match="in frame 7"):
        verify.verify(elaborated("icestick", Palette), files_in(built.folder), None, None)


def elaborated(board, design):
    return elaborate(board, design, tie_inputs=True)


@slow
def test_a_build_refuses_the_files_of_another():
    first, second = (build("icestick", design, "same") for design in (Palette, Bare))
    for use in (first.prove, first.verify, first.program):
        with pytest.raises(ValueError, match=r"same/top\.\w+ is not the file that this build made"):
            use()
    assert second.prove()


@slow
@needs("c++")
def test_an_output_after_the_64th_is_compared_too():
    class Wide(Base):
        members = {"dout": Out(1), "bus": Out(66)}
        last_bit = 0

        def elaborate(self, platform):
            m = Module()
            m.d.sync += self.bus.eq(Cat(~self.bus[0], self.bus[:64], self.bus[3] ^ self.last_bit))
            m.d.comb += self.dout.eq(fed(m, Transmitter(self.timing)).dout)
            return m

    board = find_board("ice40-hx8k-b-evn")
    connectors = [pin for one in board.platform.connectors.values() for _, pin in one]
    wiring = {"pins": connectors[:1], "connect": {"bus": ",".join(connectors[1:67])}}
    built = Build.of(elaborate(board, Wide, tie_inputs=True, **wiring), Path("wide"))
    Wide.last_bit = 1
    other = elaborate(board, Wide, tie_inputs=True, **wiring)
    with pytest.raises(BuildError, match=r"bus\[65\] differs from the source"):
        verify.verify(other, files_in(built.folder), 0.002, None)


@slow
@needs("c++")
def test_a_fault_that_shows_late_needs_seconds():
    class Late(Palette):
        def elaborate(self, platform):
            m, inner, age = Module(), Palette(self.timing), Signal(22)
            m.submodules.inner = inner
            m.d.sync += [age.eq(age + 1), self.dout.eq(inner.dout ^ age.all())]
            return m

    built = build("icestick", Late)
    assert built.verify().seconds < 0.3
    with pytest.raises(BuildError, match=r" at 3495\d\d\.\d+ µs"):
        built.verify(seconds=0.4)
