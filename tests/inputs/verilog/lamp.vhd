-- Right at 12 MHz. GHDL turns its case statement into one with no default.
library ieee;
use ieee.std_logic_1164.all;

entity lamp is
  port (clk : in std_logic; dout : out std_logic := '0');
end entity;

architecture rtl of lamp is
  constant COLOUR : std_logic_vector(0 to 23) := x"12c4e7";
  type state_t is (RESTING, HIGH, LOW);
  signal state : state_t := RESTING;
  signal count : natural range 0 to 4095 := 0;
  signal place : natural range 0 to 23 := 0;
begin
  process (clk) begin
    if rising_edge(clk) then
      count <= count + 1;
      dout <= '0';
      case state is
        when RESTING =>
          if count = 3700 then
            count <= 0;
            state <= HIGH;
          end if;
        when HIGH =>
          dout <= '1';
          if count = 7 or (count = 3 and COLOUR(place) = '0') then
            state <= LOW;
          end if;
        when LOW =>
          if count = 14 then
            count <= 0;
            place <= 0 when place = 23 else place + 1;
            state <= RESTING when place = 23 else HIGH;
          end if;
      end case;
    end if;
  end process;
end architecture;
