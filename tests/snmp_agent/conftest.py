import pytest

from tests.support.snmp_agents import AgentThread


@pytest.fixture
def thread():
    with AgentThread() as running:
        yield running
