from .catalogue.boards import find_board as find_board
from .designs.animation import Animation as Animation
from .designs.controller import SerialController as SerialController
from .designs.controller import SpiController as SpiController
from .designs.pipeline import Strips as Strips
from .designs.ready_made import Design as Design
from .designs.ready_made import ready_made as ready_made
from .designs.simulation import simulate_frames as simulate_frames
from .designs.spram import Spram as Spram
from .export.module import export_verilog as export_verilog
from .flow.build import Build as Build
from .flow.build import build as build
from .flow.pip_toolchain import use_pip_toolchain as use_pip_toolchain
from .flow.prove import Proof as Proof
from .flow.prove import prove as prove
from .flow.synthesis import BuildError as BuildError
from .flow.verify import NoVerdictError as NoVerdictError
from .frontend.elaborate import Netlist as Netlist
from .frontend.elaborate import elaborate as elaborate
from .frontend.verilog import Verilog as Verilog

__version__: str
