"""These components drive many pins from a frame buffer, which may be on a bus.

    FrameBuffer, or WishbonePeripheral and its registers
        | writes pixels, and says when to show them
        v
    FrameStore: shares the one port of a PixelMemory; its Banks say which buffer is which
        | starts a frame, and lends the memory
        v
    Scanner:  AddressGenerator --index--> memory --byte--> Shader --bits--> Lanes --> pins
                     ^                                                        |
                     `-------------------- asks for a turn -------------------'

No lane has a pixel register. Instead, `Lanes` asks for a turn every few bits. In a turn, the
`AddressGenerator` visits the same place on every lane, and the `Shader` puts each byte that is read
through gamma, brightness and dither. Between turns, the writer has the memory.

Three plain values describe all this before any gateware is made. `Geometry` has the lanes' lengths
and colour orders. `Pace` works out how many bits a turn must fetch, so that there is time for every
lane. `Spec` holds both, with the other parameters checked, and is what the parts are given.
"""
