"""No modules import each other in a circle, not even inside a function or for types alone.

import-linter's own contract for this judges whole subpackages, and not single modules.
"""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(not (ROOT / "pvar" / "dgp").is_dir(), reason="the clone has no links")
def test_no_modules_import_each_other():
    graph = grimp.build_graph("pvar", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert imports["pvar.dgp.panel"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(f"A circle of imports: {' -> '.join(reversed(error.args[1]))}")
