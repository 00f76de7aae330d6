from .designs.animation import Animation as Animation
from .designs.controller import SerialController as SerialController
from .designs.controller import SpiController as SpiController
from .designs.design import Design as Design
from .designs.ready_made import ready_made as ready_made
from .designs.rehearsal import simulate_frames as simulate_frames
from .designs.strips import Strips as Strips
from .elaboration.elaborate import Netlist as Netlist
from .elaboration.elaborate import elaborate as elaborate
from .exporting.module import export_verilog as export_verilog
from .flow.build import Build as Build
from .flow.build import build as build
from .flow.pip_toolchain import use_pip_toolchain as use_pip_toolchain
from .flow.prove import Proof as Proof
from .flow.prove import prove as prove
from .flow.synthesis import BuildError as BuildError
from .flow.verify import NoVerdictError as NoVerdictError
from .hardware.catalogue import find_board as find_board
from .hardware.spram import Spram as Spram
from .verilog.design import Verilog as Verilog

__version__: str
