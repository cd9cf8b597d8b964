from tests.estimators.structural.conftest import economy, fit, policy

__all__ = ["economy", "fit", "policy"]
