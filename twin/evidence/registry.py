"""Every case: each module here that has any keeps them in `CASES`."""

import pkgutil
from importlib import import_module

import twin.evidence
from twin.evidence.case import Case
from twin.evidence.reports import REPORTS


def all_cases() -> list[Case]:
    """By report, then by the name of the module."""
    names = sorted(module.name for module in pkgutil.iter_modules(twin.evidence.__path__))
    modules = [import_module(f"twin.evidence.{name}") for name in names]
    cases: list[Case] = [case for module in modules for case in getattr(module, "CASES", [])]
    return sorted(cases, key=lambda case: REPORTS.index(case.report))
