"""What every link delivers."""

from amaranth.lib import data, stream

#: Received bytes. `first` marks one that cannot continue a frame: any frame before it is over.
BYTE_STREAM = stream.Signature(data.StructLayout({"data": 8, "first": 1}))
