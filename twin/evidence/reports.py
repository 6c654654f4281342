"""The five reports."""

from twin.evidence.case import Report

SENGUPTA = Report("sengupta", "Sengupta, large gradient VOR handbook, FAA-RD-74-22")
SENGUPTA_FERRIS = Report(
    "sengupta-ferris", "Sengupta and Ferris, parasitic loop counterpoise antenna, 1967"
)
GRUENBERG_STRAIT = Report(
    "gruenberg-strait", "Gruenberg and Strait, scattering by obstacles near a VOR, 1975"
)
SHELTON_HSIAO = Report("shelton-hsiao", "Shelton and Hsiao, NRL Memorandum Report 4305, 1980")
KOHLER = Report("kohler", "Kohler, two-course radio range, 1945")

REPORTS = (SENGUPTA, SENGUPTA_FERRIS, GRUENBERG_STRAIT, SHELTON_HSIAO, KOHLER)
