import pytest

import kfgen
from compatibility.release import STORED


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """The project that today's `fit`, by default, makes of the released device's recording."""
    folder = tmp_path_factory.mktemp("fitted")
    kfgen.generate(kfgen.fit(kfgen.read_recording(STORED / "device_raw.fif")), folder)
    return folder
