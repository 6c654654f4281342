"""Routes that feed the console's drawings."""

from services.web.routing import Route

__all__: list[str] = []

ROUTES: list[Route] = []
