import os

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "slow: left out of the quick benchmarks")
    config.addinivalue_line("filterwarnings", "ignore::pvar.common.errors.PvarWarning")
