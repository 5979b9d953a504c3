import pytest

from tests.configure.samples import SAMPLES
from tests.configure.scripted import USUAL, ScriptedRouter


@pytest.fixture
def known_hosts(tmp_path):
    path = tmp_path / "known_hosts"
    path.touch()
    return path


@pytest.fixture
def scripted(known_hosts):
    """Makes routers whose host keys are known."""
    made = []

    def make(name="a", sample="ietf-ospf", capabilities=USUAL):
        sample = SAMPLES[sample]
        advertised = [f"{sample.advertised}?module=m&amp;revision=2024-01-01"]
        made.append(ScriptedRouter(name, sample.config, advertised, capabilities))
        known_hosts.write_text(known_hosts.read_text() + made[-1].known_hosts_line())
        return made[-1]

    yield make
    for router in made:
        router.close()
