"""This is Gowin's GW1N and GW2A family, which Apicula supports."""

import json
import re
from collections.abc import Mapping
from fractions import Fraction
from importlib import resources

from amaranth import Instance, Module, Signal, Value
from amaranth.build import Attrs
from amaranth.vendor import GowinPlatform

from ws2812 import InputError
from ws2812_sim.circuits.library import Oscillator, UnknownClockError
from ws2812_sim.circuits.logic import Bit, Cell
from ws2812_sim.tools import command_for

from .cells import (
    Connections,
    JsonCell,
    NoModelError,
    as_buses,
    reference_of,
    require_lock,
    require_settings,
    rewritten,
    setting,
    tied,
)
from .family import SHAPES_OF_18_KBIT, Device, Family, Placement, Platform, settings_in

_BLOCK_RAMS = {"1": 4, "4": 10, "9": 26, "18": 46}
_OUR_NAMES = {"top.syn.json": "top.json", "top.pnr.json": "top.routed.json"}
_FIXED_PLL = dict.fromkeys(("DYN_IDIV_SEL", "DYN_FBDIV_SEL", "DYN_ODIV_SEL"), "false")
_FIXED_PLL |= dict.fromkeys(("CLKOUT_BYPASS", "CLKOUTP_BYPASS", "CLKOUTD_BYPASS"), "false")
# The dividers that Apicula has fuses for, and the ranges in its gowin_pack.
_VCO_DIVIDERS, _SLOW_DIVIDERS = (2, 4, 8, *range(16, 129, 16)), range(2, 129, 2)
_GW1_MHZ, _GW2_MHZ = ((3, 400), (400, 1200)), ((3, 500), (500, 1250))
_SLOWER_VCOS_MHZ = {"GW1NR?-1": 900, "GW1NZ-1": 800, "GW1NR?-[49]": 1000}
_PLL_PORTS = re.compile(r"CLKIN|CLKOUT\w*|LOCK|RESET\w*")
_UNCHANGED = re.compile(r"LUT4|MUX2_LUT[5-8]|DFF\w*|RAM16SDP4|[IOT]BUF|IOBUF|BUFG|GSR")
_OF_PADS = re.compile(r"NET_|^DIFF")  # The parameters that nextpnr adds to a pad's buffer.
# An ALU's table in each mode that nextpnr uses, from Apicula's chipdb.py.
_ALU_TABLES = {"C2L": 0x0000, "ONE2C": 0x000F, "0": 0x30CC, "10": 0x609A}


class Gowin(Family):
    name, bitstream, constraints = "Gowin", "top.fs", "top.cst"
    resources = {"LUT4": "logic cells", "DFF": "flip-flops", "BSRAM": "block RAMs", "IOB": "pins"}
    no_such_pin = r"Pin (\w+) not found"
    internal_clocks = {"OSC": Fraction(1, 5)}  # Assumed, as docs/boards.md says.
    clock_cells = "rPLL|PLLVR"
    untimed_cells = r"MULT\w+|PADD\d+|ALU54D|RAM16S\w+"
    untimed_ports = {"DP(X9)?B": "ADB"}  # YosysHQ/nextpnr, pull request 1786.
    false_holds = r"ADB\d+"  # YosysHQ/nextpnr, issue 1803.
    global_resets = {"GSR": "GSRI"}
    modelled_cells = {
        "LUT[1-4]|DFFN?[SPRC]?E?": "INIT=[01x]+",
        "MUX2(_LUT[5-8])?|INV|VCC|GND|[IOT]BUF|IOBUF|BUFG|[TE]LVDS_IBUF": "",
        "ALU": "ALU_MODE=0*(1?[01]{1,3})",
        # These models set apart the modes that they leave out.
        "RAM16S(DP)?[124]|SP(X9)?|S?DP(X9)?B|MULT(9X9|18X18|36X36)": ".*",
    }
    local_cells = (
        r"[IO]DDR\w*|OSER\w+|IDES\w+|[IO]VIDEO|IODELAY|[TE]LVDS_\w+|CLKDIV2?|DQCE|DCS|DHCEN|DQS"
        r"|OSC\w?|PLL|DLN?[CP]?E?|PADD\d+|MULT\w*ALU\w+|ALU54D|p?ROM\w*|S?DP(X9)?|FLASH\w+"
    )
    pad_ports = r"(.LVDS_)?(IBUF\.IB?|[OT]BUF\.OB?|IOBUF\.IOB?)"
    read_cells = (
        "read_verilog -lib +/gowin/cells_xtra_gw1n.v; "
        "read_verilog -lib -overwrite +/gowin/cells_xtra_gw2a.v; "
        "read_verilog -lib -overwrite +/gowin/cells_sim.v"
    )
    # As in Apicula's gowin_pack.py.
    unstated_attributes = {"PULL_MODE": "UP"}
    synthesise = "synth_gowin -family gw2a -nodsp -nolutram"
    models = ("blocks.v", "gowin.v")
    # Yosys's models of the flip-flops obey `INIT`, but Apicula goes by the type alone.
    read_models = (
        f"{read_cells}; hierarchy -top top; setparam -unset INIT t:DFF*; "
        "read_verilog -overwrite +/gowin/cells_sim.v; "
        "read_verilog -icells -overwrite ws2812_blocks.v ws2812_gowin.v"
    )

    def owns(self, platform: object) -> bool:
        return isinstance(platform, GowinPlatform)

    def device(self, platform: Platform) -> Device:
        size = re.fullmatch(r"\w+-(1|4|9|18)[A-Z]?", platform.family)
        if not size:
            raise InputError(f"{platform.family} is no Gowin of the sizes 1, 4, 9 and 18")
        return Device(platform.family, _BLOCK_RAMS[size[1]], 40_000_000, SHAPES_OF_18_KBIT)

    def pin_attributes(self, *, pulled_up: bool) -> Attrs:
        return Attrs(IO_TYPE="LVCMOS33", PULL_MODE="UP" if pulled_up else "NONE")

    def global_clock(self, m: Module, clock: Value) -> Value:
        """Adds a BUFG, since nextpnr would use ordinary wires, whose skew breaks hold times."""
        own, buffered = Signal(reset_less=True), Signal()
        m.d.sync += own.eq(clock)  # Nothing else may read the input of a BUFG.
        m.submodules.global_clock = Instance("BUFG", i_I=own, o_O=buffered)
        return buffered

    def placements(self, statement: str) -> list[Placement] | None:
        # Of a differential pair, nextpnr takes the first pin and finds the other.
        pin = r"\w+(?:\[[A-Z]\])?"
        if found := re.fullmatch(
            rf'IO_LOC\s+"(.+?)"\s+({pin})(\s*,\s*{pin})?(\s+exclusive)?', statement
        ):
            return [Placement(found[1], found[2])]
        found = re.fullmatch(r'(?s)IO_PORT\s+"(.+?)"(.*)', statement)
        settings = settings_in(found[2]) if found else None
        return [Placement(found[1], "", settings)] if found and settings is not None else None

    def package_pin(self, platform: Platform, typed: str) -> str:
        """A pin may be named by its cell at the edge of the chip, as in IOB8[B]."""
        if not (cell := re.fullmatch(r"(IO[TRBL]\d+)\[?([A-Z])\]?", typed)):
            return typed
        command_for("gowin_pack", own=False)  # This says how to install Apicula.
        from apycula.chipdb import load_chipdb

        name = platform.family.replace("R-", "-") + ".msgpack.xz"
        database = load_chipdb(str(resources.files("apycula") / name))
        package, device, _ = database.packages[platform.part]
        pins = database.pinout[device][package].items()
        if found := [pin for pin, (at, _) in pins if at == cell[1] + cell[2]]:
            return str(found[0])
        raise InputError(f"the package of {platform.part} has no pin for {typed}")

    def script(self, planned: str) -> str:
        """Yosys is kept from choosing the `untimed_cells`."""
        return planned.replace("-json top.syn.json", "-nodsp -nolutram -json top.json")

    def synthesised(self, written: str) -> str:
        """Widens each LUT to a LUT4, since nextpnr 0.11 ignores paths through smaller ones."""
        netlist = json.loads(written)
        _require_own_nets_for_buffers(netlist["modules"]["top"]["cells"])
        for name, cell in netlist["modules"]["top"]["cells"].items():
            _require_usual_start(name, cell)
            if cell["type"] in ("LUT1", "LUT2", "LUT3"):
                size = 2 ** int(cell["type"][-1])
                table = cell["parameters"].get("INIT", "").zfill(size)[-size:]
                cell["type"], cell["parameters"]["INIT"] = "LUT4", table * (16 // size)
        return json.dumps(netlist)

    def command(self, planned: list[str]) -> list[str]:
        return [_OUR_NAMES.get(word, word) for word in up_to_date(planned)]

    def clocks_of(self, cell: Cell, known: Mapping[Bit, Oscillator]) -> dict[str, Oscillator]:
        require_settings(cell, CLKFB_SEL="internal", **_FIXED_PLL)
        reference = reference_of(cell, known, "CLKIN")
        _require_declared(cell, reference)
        compared = reference.hertz / (setting(cell, "IDIV_SEL", 0, range(64)) + 1)
        rate = compared * (setting(cell, "FBDIV_SEL", 0, range(64)) + 1)
        detector_mhz, vco_mhz = _GW2_MHZ if cell.text("DEVICE").startswith("GW2") else _GW1_MHZ
        for parts, ceiling in _SLOWER_VCOS_MHZ.items():
            if re.fullmatch(parts, cell.text("DEVICE")):
                vco_mhz = (vco_mhz[0], ceiling)
        require_lock(cell, "phase detector", compared, detector_mhz)
        require_lock(cell, "VCO", rate * setting(cell, "ODIV_SEL", 8, _VCO_DIVIDERS), vco_mhz)
        steady = ["CLKOUT"] + ["CLKOUTP"] * (cell.text("DYN_DA_EN", "false").lower() == "false")
        dividers = dict.fromkeys(steady, 1)
        if cell.text("CLKOUTD_SRC", "CLKOUT").upper() in steady:
            dividers["CLKOUTD"] = setting(cell, "DYN_SDIV_SEL", 2, _SLOW_DIVIDERS)
        if cell.text("CLKOUTD3_SRC", "CLKOUT").upper() in steady:
            dividers["CLKOUTD3"] = 3
        return {
            port: reference.multiplied(f"{port} of a PLL", rate / n) for port, n in dividers.items()
        }

    def running_levels(self, cell: Cell) -> Mapping[str, int]:
        return {"RESET": 0, "RESET_P": 0}

    def routed(self, routed: str, synthesised: str) -> str:
        return rewritten(routed, _modelled)


def _require_usual_start(name: str, cell: JsonCell) -> None:
    if re.fullmatch(r"DFFN?[SPRC]?E?", kind := cell["type"]):
        start = "01"["S" in kind or "P" in kind]
        if cell["parameters"].get("INIT", start)[-1:] not in (start, "x"):
            raise InputError(
                f"the INIT of {name} cannot be built: a Gowin's {kind} always starts at {start}. "
                f"Only a flip-flop with a set or a preset starts at 1"
            )


def _require_own_nets_for_buffers(cells: Mapping[str, JsonCell]) -> None:
    """nextpnr 0.11 leaves every other reader of a BUFG's input with no route to it."""
    for name, buffer in cells.items():
        if buffer["type"] == "BUFG":
            [net] = buffer["connections"]["I"]
            ports = (bits for cell in cells.values() for bits in cell["connections"].values())
            if sum(net in bits for bits in ports) > 2:  # Its driver, and the buffer.
                raise InputError(
                    f"the input of the BUFG {name} also goes to other cells, which nextpnr would "
                    f"leave unconnected. Feed those from the BUFG's output"
                )


def _require_declared(pll: Cell, reference: Oscillator) -> None:
    """Apicula tunes the loop for `FCLKIN`, and checks the PLL's ranges by that."""
    real, declared = float(reference.hertz / 10**6), pll.text("FCLKIN", "100")
    if not re.fullmatch(r"\d+\.?\d*", declared) or abs(float(declared) / real - 1) > 0.01:
        raise UnknownClockError(
            f'FCLKIN of {pll.type} must be "{real:g}", which is its reference in MHz, as a string'
        )


def up_to_date(command: list[str]) -> list[str]:
    """Amaranth 0.5 calls nextpnr-gowin, which Himbaechel has replaced."""
    words, result = iter(command), []
    for word in words:
        if word in ("--family", "-d"):  # A part with memory in its package has the plain die.
            die = re.sub(r"^(GW2A|GW1NS?)[ER]+-", r"\1-", next(words))
            result += [word, die] if word == "-d" else ["--vopt", f"family={die}"]
        elif word == "--cst":
            result += ["--vopt", f"cst={next(words)}"]
        else:
            result.append("nextpnr-himbaechel" if word == "nextpnr-gowin" else word)
    return result


def _modelled(cell: JsonCell) -> JsonCell | None:
    kind, parameters = cell["type"], cell["parameters"]
    ports = {port: bits for port, bits in cell["connections"].items() if bits}
    if kind in ("GOWIN_VCC", "GOWIN_GND"):
        kind = kind.removeprefix("GOWIN_")
    elif kind in ("rPLL", "PLLVR"):
        ports = {port: bits for port, bits in ports.items() if _PLL_PORTS.fullmatch(port)}
    elif kind == "ALU":
        mode = parameters["ALU_MODE"].strip().lstrip("0") or "0"
        if "RAW_ALU_LUT" not in parameters and mode not in _ALU_TABLES:
            raise NoModelError(f"an ALU in mode {mode}")
        table = parameters.get("RAW_ALU_LUT") or f"{_ALU_TABLES[mode]:016b}"
        kind, parameters, ports = "ws2812_alu", {"TABLE": table[-16:]}, tied(cell, lambda _: "1")
    elif kind in ("SP", "SDP", "DP"):
        return _block_ram(kind, parameters, as_buses(tied(cell, lambda _: "0")))
    elif _UNCHANGED.fullmatch(kind):
        parameters = {name: one for name, one in parameters.items() if not _OF_PADS.search(name)}
        ports = {port: bits for port, bits in ports.items() if "BOTTOM_IO" not in port}
        ports.pop("CE" * (kind == "RAM16SDP4"), None)
    else:
        raise NoModelError(kind)
    return {"type": kind, "parameters": parameters, "connections": ports}


def _block_ram(kind: str, parameters: dict[str, str], ports: Connections) -> JsonCell:
    """nextpnr has spread its ports over the two halves of the block. This gathers them again."""
    widths = [int(value, 2) for name, value in sorted(parameters.items()) if "BIT_WIDTH" in name]
    if {16, 32} & set(widths):
        raise NoModelError(kind)
    if kind == "SP" and widths == [36]:
        ports["AD"][2:4] = ports["ADB"][:2]
    if kind == "SDP" and widths[1] != 36:
        ports["DO"] = ports["DO"][18:]
    single = "CLK CE RESET WRE AD DI DO BLKSEL"
    own = {
        "SP": single,
        "SDP": "CLKA CEA ADA DI BLKSELA CLKB CEB RESETB ADB DO BLKSELB",
        "DP": " ".join(f"{port}A {port}B" for port in single.split()),
    }[kind].split()
    kind += "X9" * (widths[0] >= 9) + "B" * (kind != "SP")
    ports = {port: bits for port, bits in ports.items() if port in own}
    return {"type": kind, "parameters": parameters, "connections": ports}
