import pytest
from tools.reproduce.head import simulate_head


@pytest.fixture
def head():
    return simulate_head()
