"""VHDL is a design like any other, also mixed with Verilog."""

import pytest

from tests.support import needs, slow, ws2812
from tests.verilog import VERILOG, driver, first_frames, saved, simulated

pytestmark = needs("ghdl")


def entity(
    *,
    name="leds",
    head="",
    generics="",
    declared="",
    body="",
    colour='x"12c4e7"',
    pin="dout <= high",
):
    """Right at 12 MHz as it is. `declared` is on line 7, and `body` on line 9."""
    return f"""library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; {head}
entity {name} is {f"generic ({generics});" if generics else ""}
  port (Clk : in std_logic; dout : out std_logic := '0'); end;
architecture rtl of {name} is
  signal phase : integer range 0 to 14; signal slot : integer range 0 to 279;
  signal bits : std_logic_vector(23 downto 0); signal high : std_logic;
  {declared}
begin
  {body}
  bits <= {colour};
  high <= '0' when slot < 256 or phase >= 8 else '1' when phase < 4 else bits(279 - slot);
  process (clk) begin if rising_edge(clk) then
    if phase < 14 then phase <= phase + 1;
    elsif slot < 279 then phase <= 0; slot <= slot + 1;
    else phase <= 0; slot <= 0; end if;
    {pin};
  end if; end process;
end;
"""


AS_BITS = "std_logic_vector(to_unsigned({}, 24))"
READ = {
    "Synopsys packages": entity(
        head="use ieee.std_logic_unsigned.all;", colour='std_logic_vector\'(x"12c4e6") + 1'
    ),
    "a keyword of 2008": entity(
        declared='constant force : std_logic_vector := x"12c4e7";', colour="force"
    ),
    "pasted from a web page": entity().replace("library ieee", "library\N{NO-BREAK SPACE}ieee"),
    "2008": entity(body="/* A comment. */", colour='24x"12c4e7"'),
    "a vendor's library that is not used": entity(
        head="library unisim; use unisim.vcomponents.all;"
    ),
    "a library of its own": "package colours is constant C : natural := 16#12c4e7#; end; "
    + entity(head="library mine; use mine.colours.all;", colour=AS_BITS.format("C")),
    "an integer starts at its left": entity(
        declared="signal n : integer range 16#12c4e7# downto 0;",
        pin="dout <= high; if slot = 279 and phase = 14 then n <= 0; end if",
        colour=AS_BITS.format("n"),
    ),
    "a file": entity(
        head="use std.textio.all;",
        declared="""impure function first return natural is
        file f : text open read_mode is "data/colour.txt"; variable l : line; variable n : natural;
        begin readline(f, l); read(l, n); return n; end; constant C : natural := first;""",
        colour=AS_BITS.format("C"),
    ),
    "a constant of many words": entity(
        declared="""signal n : natural range 0 to 1 := 1; type table is array (0 to 1) of
        std_logic_vector(23 downto 0); constant colours : table := (x"ffffff", x"12c4e7");""",
        colour="colours(n)",
        pin="dout <= high; if slot = 279 and phase = 14 then n <= 0; end if",
    ),
    "a part keeps its initial value": entity(
        declared='signal c : std_logic_vector(23 downto 0) := x"12c400";',
        body='c(7 downto 0) <= x"e7";',
        colour="c",
    ),
    "an inout as a register": """library ieee; use ieee.std_logic_1164.all;
    entity store is port (clk, go : std_logic;
      c : inout std_logic_vector(23 downto 0) := x"12c4e7");
    end; architecture rtl of store is begin c <= not c when rising_edge(clk) and go = '1'; end;"""
    + entity(
        declared="signal go : std_logic;",
        body="go <= '1' when slot = 279 and phase = 14 else '0';"
        "store : entity work.store port map (clk, go, bits);",
    ).replace('bits <= x"12c4e7";', ""),
    "two indices": entity(
        declared="""signal n : natural range 0 to 3 := 1; type table is array (0 to 3) of
        std_logic_vector(23 downto 0);
        constant colours : table := (1 => x"12c4e7", others => x"000000");""",
        pin="dout <= high; if slot = 279 and phase = 14 then n <= 0; end if",
    ).replace("bits(279", "colours(n)(279"),
    "an integer wider than a vector": entity(
        colour='x"12c4e7" when to_unsigned(phase, 4) < 16 '
        'and 99 /= to_signed(phase, 5) else x"000000"'
    ),
    "a sign that resize keeps": entity(
        declared='signal wide : signed(31 downto 0) := x"0092c4e7";',
        colour="std_logic_vector(resize(wide, 24))",
        pin="dout <= high; if slot = 279 and phase = 14 then wide <= -wide; end if",
    ),
    "a subtype starts at its left": entity(
        declared="type t is (a, b, c); subtype u is t range b to c; signal s : u;",
        colour='x"12c4e7" when s = b else x"000000"',
        pin="dout <= high; if slot = 279 and phase = 14 then s <= c; end if",
    ),
    "list with the clock": entity(
        declared="signal late : std_logic;",
        body="process (clk) begin late <= high; end process;",
        pin="dout <= late",
    ),
}


@pytest.mark.parametrize("kind", READ)
def test_it_is_read(kind):
    saved(str(0x12C4E7), "rtl/data/colour.txt")
    assert first_frames(saved(READ[kind], "rtl/my leds.VHDL")) == {"dout": "12c4e7"}


def test_a_state_machine_is_read():
    assert simulated(VERILOG / "lamp.vhd").status == 0


GENERICS = "N : natural := 1; R : real := 1.0; B : boolean := false; T : time := 1 ns"
SUM = AS_BITS.format("N + 256 * integer(R * 2.0) + 65536 * (boolean'pos(B) + T / 10 ns)")


def test_generics_are_set_checked_and_listed():
    saved(entity(generics=GENERICS, colour=SUM), "leds.vhd")
    options = ["--param", "n=3", "--param", "R=1.5", "--param", "B=true", "--param", "T=20ns"]
    assert first_frames("leds.vhd", *options) == {"dout": "030303"}
    assert "n = 1, r = 1.0, b = false, t = 1 ns" in simulated("leds.vhd").json["assumes"][1]
    assert "leds.vhd:2: b cannot be 2" in simulated("leds.vhd", "--param", "B=2").error
    assert "leds has no generic X" in simulated("leds.vhd", "--param", "X=2").error


def test_verilog_may_instantiate_an_entity():
    saved(entity(generics=GENERICS, colour=SUM), "leds.vhd")
    top = "module top (input clk, output o); LEDS #(.N(5), .R(0.5), .b(1)) a (.clk(clk), .DOUT(o));"
    saved(f"{top} endmodule", "top.v")
    assert first_frames("top.v", "--source", "leds.vhd") == {"o": "010105"}


WRAPPER = """library ieee; use ieee.std_logic_1164.all;
entity top is port (clk : in std_logic; pins : out std_logic_vector(1 to 2)); end;
architecture rtl of top is
  component Leds is generic (colour : natural); port (CLK : in std_logic; dout : out std_logic);
  end component;
begin
  a : leds generic map (1) port map (clk, pins(1));
  b : leds generic map (2) port map (clk, pins(2));
end;"""


def test_vhdl_may_instantiate_a_module_and_its_bits_keep_their_numbers():
    saved(driver(before="parameter COLOUR = 0;", colour="COLOUR"))
    frames = first_frames(saved(WRAPPER, "top.vhd"), "--source", "leds.v")
    assert frames == {"pins[1]": "000001", "pins[2]": "000002"}


@slow
def test_a_component_may_be_a_black_box():
    declared = "component Ram is port (q : out std_logic); end component; signal q : std_logic;"
    saved(
        entity(declared=declared, body="one : ram port map (q);", pin="dout <= high and not q"),
        "leds.vhd",
    )
    assert "leds.vhd:9: nothing defines the module Ram" in ws2812("prove", "leds.vhd").error
    assert ws2812("prove", "leds.vhd", "--blackbox", "ram").status == 1


LATE = {"declared": "signal late : std_logic;", "pin": "dout <= late"}
REFUSED = {
    "syntax": (entity(body="oops oops;"), "leds.vhd:9: "),
    "undriven": (entity(**LATE), "leds.vhd:7: nothing drives late"),
    "two drivers": (entity(body="high <= '0';"), "leds.vhd:"),
    "list": (
        entity(body="process (phase) begin late <= high; end process;", **LATE),
        "leds.vhd:9: this process reads high",
    ),
    "reset that is not listed": (
        entity(
            body="process (clk) begin if bits(3) = high then late <= '0'; "
            "elsif rising_edge(clk) then late <= high; end if; end process;",
            **LATE,
        ),
        "leds.vhd:9: this process reads bits",
    ),
    "delay": (entity(body="late <= high after 300 ns;", **LATE), "leds.vhd:9: a simulator waits"),
    "weak level": (entity(body="late <= 'H';", **LATE), "leds.vhd:9: a simulator tells this weak"),
    "a port that is never set": (
        "library ieee; use ieee.std_logic_1164.all; entity stub is port (q : out std_logic := '1');"
        "end; architecture rtl of stub is begin end;"
        + entity(body="stub : entity work.stub port map (late);", **LATE),
        "this z cannot be built",
    ),
    "no level": (
        entity(body="late <= high when bits(1 downto 0) = \"1-\" else '0';", **LATE),
        "leds.vhd:9: a simulator compares with this letter",
    ),
    "half": (
        entity(generics="R : real := 2.5", colour=AS_BITS.format("integer(R)")),
        "leds.vhd:10: this number lies halfway",
    ),
    "library": (
        entity(
            head="library altera_mf; use altera_mf.parts.all;",
            body="a : altsyncram port map (clk);",
        ),
        "GHDL does not have the library altera_mf",
    ),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_it_is_refused_with_a_line_of_the_vhdl(kind):
    text, message = REFUSED[kind]
    outcome = ws2812("prove", saved(text, "leds.vhd"))
    assert outcome.status == 2
    assert message in outcome.error


def test_a_missing_ghdl_says_how_to_install_it(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("GHDL", raising=False)
    assert "sudo apt install ghdl" in ws2812("prove", saved(entity(), "leds.vhd")).error


@pytest.mark.parametrize(
    "process",
    [
        "if rising_edge(clk) then c(phase) <= '1'; end if;",
        "if rising_edge(clk) and slot = 3 then c(phase) <= '1'; end if;",
    ],
)
def test_a_register_that_ghdl_loses_is_restored(process):
    declared = 'signal c : std_logic_vector(23 downto 0) := x"100000";'
    body = f"process (clk) begin {process} end process;"
    saved(entity(declared=declared, body=body, colour="c"), "leds.vhd")
    assert first_frames("leds.vhd") == {"dout": "107fff"}
