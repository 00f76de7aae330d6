"""Of this package, only this folder can make the verdict "proved" wrong. Read it in this order.

`design` reads the synthesised netlist, and gives a `Domain` for each clock that has LED pins.
`monitor` has the safety property. `model` joins that monitor to some of the registers in a pin's
cone of influence, and leaves the others free or `steady`. `search` visits every reachable state of
that model. `witness` checks a run in which the pin lights the LEDs, and `obligation` draws the
conclusion.

It relies on Yosys and the cells' models, on Amaranth for the monitor, on Wasmtime, and on
`ws2812_sim.circuits`, which makes the AIG, traces clocks and simulates the witness. What the front
end has guessed about the design's ports is listed in the proof's assumptions.

Two things are called a reset. A "full reset" is the long low that latches the LEDs. Any other reset
is an input of the design, such as `rst`.
"""
