"""Parameters for which a design has no solution."""


class ParameterError(ValueError):
    """`parameter` is the argument to change, and `problem` says why and how."""

    def __init__(self, parameter: str, problem: str) -> None:
        super().__init__(parameter, problem)
        self.parameter, self.problem = parameter, problem

    def __str__(self) -> str:
        return f"{self.parameter}: {self.problem}"


def require(parameter: str, value: float, low: float, high: float) -> None:
    """Refuses NaN too."""
    if not low <= value <= high:
        raise ParameterError(parameter, f"it must be from {low:g} to {high:g}, not {value:g}")
