from .client import Pixels as Pixels
from .client import PortError as PortError

__version__: str
