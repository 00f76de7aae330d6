import pytest

from tests.host.emulator import Emulator


@pytest.fixture
def start():
    started = []
    yield lambda *options, **named: started.append(Emulator(*options, **named)) or started[-1]
    for emulator in started:
        emulator.process.kill()
        emulator.process.communicate()
