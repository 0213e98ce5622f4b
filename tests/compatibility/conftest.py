import pytest

import kfgen
from compatibility.release import save_device_recording


@pytest.fixture(scope="session")
def device_recording(tmp_path_factory):
    return save_device_recording(tmp_path_factory.mktemp("recorded"))


@pytest.fixture(scope="session")
def fitted(tmp_path_factory, device_recording):
    """The project that today's `fit`, by default, makes of the released device's recording."""
    folder = tmp_path_factory.mktemp("fitted")
    kfgen.generate(kfgen.fit(kfgen.read_recording(device_recording)), folder)
    return folder
