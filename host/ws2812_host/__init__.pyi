from .client import Pixels as Pixels
from .ports import PortError as PortError

__version__: str
