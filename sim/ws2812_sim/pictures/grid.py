"""Where each LED of a strip sits in a picture."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Grid:
    """Row by row from the top left. With `serpentine`, every second row runs right to left."""

    width: int
    height: int
    serpentine: bool = False

    @property
    def size(self) -> int:
        return self.width * self.height

    def to_strip(self, picture: np.ndarray) -> np.ndarray:
        return self._mirror(picture).reshape(self.size, -1)

    def to_picture(self, colours: np.ndarray) -> np.ndarray:
        return self._mirror(colours.reshape(self.height, self.width, -1))

    def _mirror(self, picture: np.ndarray) -> np.ndarray:
        picture = picture.copy()
        if self.serpentine:
            picture[1::2] = picture[1::2, ::-1]
        return picture
