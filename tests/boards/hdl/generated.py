"""Small drivers, each written from a seed in some of the ways that people write them."""

import random
from pathlib import Path
from textwrap import dedent

CYCLES = 4000


def verilog(seed, *, interface=False):
    """Writes `leds.sv` and what it needs. Its timing is not meant to be right."""
    pick = random.Random(seed)
    heads, items = [], []

    def constant(name, value):
        style = pick.choice(["plain", "local", "macro", "sum", "include", "ifdef"])
        if style == "local":
            items.append(f"localparam {name} = {value};")
            return name
        if style == "macro":
            heads.append(f"`define {name} {value}")
        elif style == "sum":
            heads.append(f"`define {name}(a, b) ((a) + (b))")
            return f"`{name}({value} - 1, 1)"
        elif style == "include":
            Path(f"{name}.vh").write_text(f"`define {name} ({value})\n")
            heads.append(f'`include "{name}.vh"')
        elif style == "ifdef":
            heads.append(f"`ifdef NEVER\n`define {name} 1\n`else\n`define {name} {value}\n`endif")
        return f"({value})" if style == "plain" else f"`{name}"

    def limit(name, low, high):
        whole, real = pick.randint(low, high), round(pick.uniform(low, high), 1)
        seconds = f"{real / 12}e-6 * 12_000_000"
        return constant(name, pick.choice([whole, real, real, f"{whole}.0", f"({seconds})"]))

    def below(name, low, high):
        first, second = limit(name, low, high), limit(name + "B", low, high)
        forms = [
            *(f"phase < {first}", f"phase <= {first}", f"{first} > phase", f"!(phase >= {first})"),
            *(f"!({first} < phase)", f"phase < (slot[2] ? {first} : {second})"),
            *(f"$signed({{1'b0, phase}}) - 9 < {first} - 9", f"phase < 2 * {first} - {second}"),
            *(f"(phase < 2 || phase == {first})", f"(phase != {first} && phase < 7)"),
            f"phase < (slot[1] ? {first} : slot[3:2])",
        ]
        return pick.choice(forms)

    def number(depth=3):
        if not depth:
            return pick.choice(
                ["slot", "slot[4:1]", "$signed(slot[3:0])", "noise", "$signed(noise)", "3'd5", "-3"]
            )
        left, right = number(depth - 1), number(pick.randrange(depth))
        operator = pick.choice(["+", "-", "*", "^", "&", "|", "<", ">=", "==", "<<", ">>>", "?"])
        if operator in ("<<", ">>>"):
            right = "slot[1:0]"
        return (
            f"(slot[0] ? {left} : {right})" if operator == "?" else f"({left} {operator} {right})"
        )

    last = constant("LAST", pick.randint(11, 15))
    # No other block reads what is set with `=`, since that would be a race.
    step = pick.choice(
        [
            f"phase <= phase == {last} ? 0 : phase + 1;",
            f"phase <= own; if (own == {last}) own <= 0; else own = own + 1;",
            f"if (own == {last}) own <= 0; own = own + 1; phase <= own;",
            f"own = own + 1; if (own == {last}) own[3:1] <= 0; phase <= own;",
            f"(* full_case *) case (phase) {last}: phase <= 0; default: phase <= #1 phase + 1; "
            f"endcase",
            f"begin integer n; n = phase; n++; phase <= n > {last} ? 0 : n; end",
        ]
    )
    Path("table.hex").write_text(
        "// Colours.\n@1 3c a_5\n@0 " + f"{pick.randrange(256):x}\n@3 81\n"
    )
    data = pick.choice(
        [
            f"wire [7:0] word = {number()};",
            f"wire [7:0] word = {number()} + {number()};",
            f"wire [7:0] word = slot[3] ? {pick.uniform(0, 200):.1f} : slot[4] ? 2.5 : noise;",
            f"""wire [7:0] word; wire [7:0] raw = {number(2)};
            for (genvar n = 0; n < 8; n++) begin : bits
              if (n % {pick.randint(2, 3)}) assign word[n] = raw[7 - n];
              else assign word[n] = !noise[n];
            end""",
            f"""typedef struct packed {{ logic [2:0] top; logic [4:0] rest; }} parts_t;
            parts_t parts; assign parts.top = {number(1)}; assign parts.rest = {number(2)};
            wire [7:0] word = parts;""",
            f"""reg [7:0] gamma [0:15]; integer n; real level;
            initial for (n = 0; n < 16; n = n + 1) begin
              level = $pow(n / 15.0, {pick.uniform(1, 3):.2f}); gamma[n] = 255 * level;
            end
            wire [7:0] word = gamma[noise[3:0]];""",
            """reg [7:0] rom [0:3]; initial $readmemh("table.hex", rom);
            wire [7:0] word = rom[slot[4:3]];""",
            f"""function [7:0] mixed (input [7:0] a); mixed = a ^ {number(1)}; endfunction
            reg [7:0] word = 0; always @(posedge clk) word <= mixed(noise);""",
            f"""reg [7:0] word; initial word <= 8'h5a;
            always @(posedge clk) (* parallel_case *) casez (noise[2:0])
              3'b1??: word <= {number(1)}; 3'b?1?: word <= ~word; 3'bz01: word <= slot;
            endcase""",
            """reg [7:0] ram [0:3]; initial for (int n = 0; n < 4; n++) ram[n] = n * 77;
            always @(posedge clk) if (noise[0]) ram[noise[2:1]] <= noise;
            wire [7:0] word = ram[slot[1:0]];""",
            """reg [7:0] word = 1, sum = 0; reg clear = 0;
            always @(posedge clk) clear <= noise[3:0] == 3;
            always @(posedge clk or posedge clear)
              if (clear) sum = 8'h0f;
              else begin word <= sum; sum = sum + 1; if (phase == 3) sum <= noise; end""",
        ]
    )
    high = f"slot[5:4] != 0 && (word[slot[2:0]] ? {below('ONE', 7, 10)} : {below('ZERO', 2, 6)})"
    pin = f"reg line = 0; always @(posedge clk) line <= {high}; assign dout = line;"
    if interface:
        heads.append(
            dedent("""
            interface link; logic high; logic line = 0; modport pad (input high, output line);
            endinterface
            module pad (input clk, link.pad bus); always_ff @(posedge clk) bus.line <= bus.high;
            endmodule""")
        )
        pin = f"link bus (); pad pad (clk, bus); assign bus.high = {high}; assign dout = bus.line;"
    lines = [
        *("`timescale 1ns / 1ps", *heads, "module leds (input clk, output dout);", *items),
        "reg [3:0] phase = 0, own = 0; reg [5:0] slot = 0; reg [7:0] noise = 1;",
        *(data, pin, "always @(posedge clk) begin"),
        "if (phase == 5) begin slot <= slot + 1; noise <= noise * 5 + 17; end",
        *(step, "end endmodule"),
    ]
    Path("leds.sv").write_text("\n".join(lines) + "\n")
    return "leds.sv"


def vhdl(seed):
    """Writes `leds.vhd`, and returns the generics to give it."""
    pick = random.Random(seed)

    def number(depth=2):
        if not depth:
            return pick.choice(["noise", "to_unsigned(slot, 8)", '(noise xor x"a7")', "kept"])
        left, right, small = number(depth - 1), number(depth - 1), "(slot mod 8)"
        signed = f"signed({left})"
        forms = [f"({left} {operator} {right})" for operator in ("+", "-", "xor", "nand", "xnor")]
        shifts = ("shift_left", "shift_right", "rotate_left", "rotate_right")
        forms += [f"{name}({left}, {small})" for name in shifts]
        forms += [f"resize({left} * {right}, 8)", f"unsigned(shift_right({signed}, {small}))"]
        forms += [f"unsigned(-{signed})", f"unsigned(abs {signed})", f"({left} / 3)"]
        forms += [
            f"unsigned({signed} {operator} to_signed({pick.choice([5, -3, 4])}, 8))"
            for operator in ("mod", "rem", "/")
        ]
        forms += [f"unsigned(resize(resize({signed}, 5), 8))"]
        forms += [f"filled({left} < slot * 8)"]
        forms += [f"rotate_left({left}, slot)", f"resize(resize({left}, 6) ror 2, 8)"]
        forms += [f"unsigned(resize(signed(resize({left}, 5)), 8))"]
        return pick.choice(forms)

    phase = pick.choice(["0 to LAST := 0", "0 to LAST", "LAST downto 0", "15 downto 0", "-1 to 15"])
    step = pick.choice(
        [
            "if phase >= LAST then phase <= 0; else phase <= phase + 1; end if;",
            "phase <= (phase + 1) mod 8;",
            "case phase is when 11 | 13 to 15 => phase <= 0; when others => phase <= phase + 1; "
            "end case;",
        ]
    ).replace("13 to 15", "13 to 15" if "15" in phase else "12")
    if "case" in step and "LAST" in phase:
        step = "if phase >= 11 then phase <= 0; else phase <= phase + 1; end if;"
    table = "type table is array (0 to 7) of unsigned(7 downto 0);"
    initial = "(" + ", ".join(f'x"{pick.randrange(256):02x}"' for _ in range(8)) + ")"
    index, other = "to_integer(noise(3 downto 1))", "slot mod 8"
    declared, data = pick.choice(
        [
            ("", f"word <= {number()};"),
            ("", f"word <= {number(3)};"),
            (
                "",
                f"with slot mod 8 select word <= {number(1)} when 1 | 4, noise when 2, not kept "
                f"when others;",
            ),
            (
                "",
                f"word <= {number(1)} when signed(noise) < -20 else {number(1)} when FAST else "
                f"kept;",
            ),
            (f"{table} constant rom : table := {initial};", f"word <= rom({index});"),
            (
                f"{table} signal ram : table := {initial};",
                f"""process (clk) begin if rising_edge(clk) then
                if noise(0) = '1' then ram({index}) <= noise + phase mod 8; end if;
                word <= ram({other});
                end if; end process;""",
            ),
            (
                table,
                f"""process (clk) variable ram : table := {initial}; begin if rising_edge(clk) then
                if noise(0) = '1' then ram({index}) := noise + phase mod 8; end if;
                word <= ram({other});
                end if; end process;""",
            ),
            (
                "type state is (idle, busy, done); signal output : state;",
                f"""process begin wait until clk'event and clk = '1'; case output is
                when idle => if noise(1) = '1' then output <= busy; end if;
                when busy => output <= done; word <= {number(1)};
                when others => output <= idle; word(slot mod 8) <= not word(slot mod 8);
                end case; end process;""",
            ),
            (
                "type pair is record top : unsigned(0 to 2); n : integer range 20 downto 0; end "
                "record; signal reg : pair;",
                """process (clk) begin if rising_edge(clk) and phase = 1 then
                if reg.n > 0 then reg.n <= reg.n - 1; end if; end if; end process;
                word <= noise(2 downto 0) & to_unsigned(reg.n, 5);""",
            ),
            (
                "",
                """bits : for n in word'range generate signal own : natural range 1 to 3; begin
                process (clk) begin if falling_edge(clk) and noise(n) = '1' and phase = 2 then
                if own = 3 then own <= 1; else own <= own + 1; end if; end if;
                end process; word(n) <= '1' when own = 2 else '0';
                end generate;""",
            ),
            (
                "signal clear : std_logic := '0';",
                f"""process (clk, clear) begin if clear = '1' then word <= x"0f";
                elsif rising_edge(clk) then word <= word + {number(1)}; end if; end process;
                clear <= noise(3) and noise(2) when rising_edge(clk);""",
            ),
            (
                "type grid is array (0 to 1, 0 to 2) of unsigned(7 downto 0); "
                f'signal m : grid := (others => (x"3c", x"{seed % 256:02x}", x"81")); '
                "signal n : natural range 0 to 2;",
                """process (clk) begin if rising_edge(clk) then word <= m(slot mod 2, n);
                if phase = 2 then m(slot / 32, n) <= noise; n <= 0; end if;
                if phase = 2 and n < 2 then n <= n + 1; end if; end if; end process;""",
            ),
            (
                "signal n : natural range 0 to 1;",
                "n <= slot / 32; word <= noise(4 * n + 3 downto 4 * n) & kept(3 downto 0);",
            ),
        ]
    )
    Path("leds.vhd").write_text(
        f"""library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity leds is
  generic (LAST : natural := 14; FAST : boolean := false; ZERO : real := {pick.uniform(2, 6):.1f});
  port (clk : in std_logic; dout : out std_logic := '0');
end;
architecture rtl of leds is
  signal phase : integer range {phase};
  signal slot : natural range 0 to 63;
  signal noise, kept, word : unsigned(7 downto 0) := x"01";
  function filled (b : boolean) return unsigned is begin
    if b then return x"55"; else return x"aa"; end if;
  end;
  {declared}
begin
  {data}
  process (clk) begin
    if rising_edge(clk) then
      {step}
      if phase = 5 then
        slot <= (slot + 1) mod 64; noise <= resize(noise * 5, 8) + 17; kept <= noise;
      end if;
      dout <= '0';
      case word(slot mod 8) is
        when '1' => if phase < 8 then dout <= '1'; end if;
        when others => if phase < integer(ZERO) then dout <= '1'; end if;
      end case;
    end if;
  end process;
end;
"""
    )
    return {"LAST": pick.randint(12, 15), "FAST": pick.choice(["true", "false"])}
