"""Isolation of failed phase shifters by Hadamard coding."""

from twin.diagnosis.schedule import hadamard_schedule

__all__ = ["hadamard_schedule"]
