"""The pytest plugin, for ``-p hscm.hil.plugin`` in a clone that is not installed."""

from hscm_pytest import hscm_target, pytest_addoption, pytest_generate_tests

__all__ = ["hscm_target", "pytest_addoption", "pytest_generate_tests"]
