#!/bin/sh
# Runs main.c on PicoRV32 and checks the pin. It leaves its files in the working directory.
# Needs: pip install pythondata-cpu-picorv32; apt install gcc-riscv64-unknown-elf iverilog
set -eu
here=$(dirname "$0")
cpu=$(python -c "import pythondata_cpu_picorv32 as cpu; print(cpu.data_location)")

ws2812 export wishbone --pixels 4 -o ws2812_wishbone.v --header ws2812.h
riscv64-unknown-elf-gcc -march=rv32i -mabi=ilp32 -Os -Wall -ffreestanding -nostdlib -I. \
  -Wl,--section-start=.start=0,-Ttext=16,--entry=0 "$here/main.c" -o firmware.elf
riscv64-unknown-elf-objcopy -O verilog firmware.elf firmware.hex
iverilog -s soc_tb -o soc "$here/soc_tb.v" "$here/soc.v" "$cpu/picorv32.v" ws2812_wishbone.v
vvp soc
ws2812 check soc.vcd --chip common
