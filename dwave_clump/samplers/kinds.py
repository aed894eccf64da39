"""The kinds of model that the CluMP samplers take."""

from typing import Any

from ..methods import quadratic
from ..methods.paper import prepare as paper
from ..methods.request import Request
from ..running.job import Search
from .base import BaseSampler


class AllKindsSampler(BaseSampler):
    def _prepare(self, problem: Any, request: Request) -> Search:
        method = paper if request.keywords.method == "paper" else quadratic
        return method.prepare(problem, request)
