"""All that a verdict of "proved" rests on. Read it in this order.

`reading` takes the synthesised netlist, and gives a `Domain` for each clock that has LED pins.
`monitor` has the rules. A `Model` is that monitor and a few of the registers behind a pin, with
everything else left free or `steady`, and `search` visits every state of it. `witness` checks a
run in which the pin lights the LEDs. `claim` draws the conclusion.
"""
