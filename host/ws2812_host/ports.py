"""A serial port or a spidev device, with errors that say what to do."""

import errno
import os
import re
import time
from contextlib import suppress

import serial
from serial.tools import list_ports

from ws2812.limits import GREETING, SPIDEV_TRANSFER

_ADVICE = {
    errno.ENOENT: "there is no such port. Is the board plugged in?",
    errno.EACCES: "permission denied. On Linux, join its group, such as dialout or spi",
    errno.EBUSY: "it is busy. Close the other program that has it open",
    errno.EAGAIN: "it is busy. Close the other program that has it open",
}
_STALL_SECONDS = 20
_LISTENING_STEP, _MOST_HEARD = 0.05, 4096
_USUAL_BAUD = 38400
_PSEUDO_TERMINAL = re.compile(r"/dev/(ttys|pts/)\d+")


class PortError(OSError):
    """A port is missing, busy or unplugged."""


def _cannot_open(name: str, error: OSError) -> PortError:
    advice = _ADVICE.get(error.errno or 0, f"it is no usable port ({error})")
    if error.errno == errno.ENOENT and (others := [port.device for port in list_ports.comports()]):
        advice += f" There is {', '.join(others)}"
    return PortError(f"cannot open {name}: {advice}")


def _lost(name: str) -> PortError:
    return PortError(f"{name} has stopped taking data. Was the board unplugged?")


def _open_serial(name: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(name, baud, exclusive=True, write_timeout=_STALL_SECONDS)
    except (OSError, ValueError):
        # macOS lets no pseudo-terminal have an unusual rate, and the emulator has its own anyway.
        if baud == _USUAL_BAUD or not _PSEUDO_TERMINAL.fullmatch(os.path.realpath(name)):
            raise
        return _open_serial(name, _USUAL_BAUD)


class SerialPort:
    def __init__(self, name: str, baud: int) -> None:
        self._name, self._baud = name, baud
        try:
            self._port = _open_serial(name, baud)
        except OSError as error:
            raise _cannot_open(name, error) from None
        except ValueError:
            raise
        except Exception as error:  # pyserial lets termios's own errors through.
            raise _cannot_open(name, OSError(*error.args)) from None

    def write(self, data: bytes) -> None:
        # A second's worth at a time, so that only a port that has stalled can time out.
        piece = self._baud // 10
        try:
            for start in range(0, len(data), piece):
                self._port.write(data[start : start + piece])
            self._port.flush()
        except Exception:  # pyserial lets termios's own errors through.
            raise _lost(self._name) from None

    def listen(self, seconds: float) -> bytes:
        """What the board has sent, up to its greeting, or for so long if that does not come."""
        heard, end = b"", time.monotonic() + seconds
        with suppress(Exception):  # A port that cannot be read has said nothing.
            self._port.timeout = _LISTENING_STEP
            while GREETING not in heard and time.monotonic() < end:
                heard = (heard + self._port.read(max(self._port.in_waiting, 1)))[-_MOST_HEARD:]
        return heard

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


class SpiPort:
    def __init__(self, name: str, bus: int, device: int, speed: int) -> None:
        try:
            import spidev
        except ImportError:
            raise PortError(f"{name} needs the spidev package: pip install spidev") from None
        self._name, self._port = name, spidev.SpiDev()
        try:
            self._port.open(bus, device)
            self._port.mode, self._port.max_speed_hz = 0, speed
        except OSError as error:
            raise _cannot_open(name, error) from None

    def write(self, data: bytes) -> None:
        # The board takes a transfer of just this size to mean that the frame goes on.
        try:
            for start in range(0, len(data), SPIDEV_TRANSFER):
                self._port.writebytes2(data[start : start + SPIDEV_TRANSFER])
        except OSError:
            raise _lost(self._name) from None

    def close(self) -> None:
        self._port.close()


def open_port(name: str | os.PathLike[str], *, baud: int, spi_clock: int) -> SerialPort | SpiPort:
    name = os.fspath(name)
    if spi := re.search(r"spidev(\d+)\.(\d+)$", name):
        return SpiPort(name, int(spi[1]), int(spi[2]), spi_clock)
    return SerialPort(name, baud)
