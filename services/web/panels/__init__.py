"""Routes that feed the console's drawings."""

from services.web.panels import beam, compass, course, plan, shifters
from services.web.routing import Route

__all__: list[str] = []

ROUTES: list[Route] = [r for part in (plan, compass, shifters, beam, course) for r in part.ROUTES]
