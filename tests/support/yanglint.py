"""libyang's verdict on data, under the schema that our server announces."""

import subprocess

from lxml import etree

from netmgr_yang import modules, search_path
from tests.support import needs


def yanglint(folder, parent, kind):
    """Run it on the children of `parent`. `kind` is its -t: config, getconfig, get or data."""
    file = folder / "data.xml"
    file.write_bytes(b"".join(etree.tostring(child, encoding="UTF-8") for child in parent))
    implemented = [module for module in modules().values() if module.implemented]
    argv = [needs.program("yanglint"), "-t", kind]
    argv += [word for path in search_path() for word in ("-p", path)]
    argv += [w for each in implemented for w in ("-F", f"{each.name}:{','.join(each.features)}")]
    argv += [*(module.path for module in implemented), file]
    return subprocess.run(argv, capture_output=True, text=True, timeout=120)


def assert_accepted(folder, parent, kind):
    assert len(parent)
    done = yanglint(folder, parent, kind)
    assert done.returncode == 0, done.stderr
