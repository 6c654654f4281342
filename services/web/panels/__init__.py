"""Routes that feed the console's drawings."""

from services.web.panels import beam, compass, plan, shifters
from services.web.routing import Route

__all__: list[str] = []

ROUTES: list[Route] = [*plan.ROUTES, *compass.ROUTES, *shifters.ROUTES, *beam.ROUTES]
