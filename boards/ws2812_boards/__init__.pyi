from .spram import Spram as Spram

__version__: str
