"""Has pip's FPGA tools compile themselves, which several processes must not do at once."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

from ws2812_sim.tools import command_for, is_installed


def prepare_tools(*, all_families):
    tools = ["yosys", "nextpnr-ice40", "icepack"]
    if all_families:
        tools += filter(is_installed, ["nextpnr-ecp5", "ecppack", "nextpnr-himbaechel"])
    with ThreadPoolExecutor() as pool:
        for tool in tools:
            pool.submit(subprocess.run, [*command_for(tool), "--version"], capture_output=True)


if __name__ == "__main__":
    prepare_tools(all_families=True)
