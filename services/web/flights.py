"""Routes for flight checks."""

from services.web.routing import Route

ROUTES: list[Route] = []
