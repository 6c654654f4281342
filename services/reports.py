"""What all our printable pages share: how they are filled in, and what they may load."""

import jinja2

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def environment() -> jinja2.Environment:
    """Templates are named from `services/`, and all that they are given is escaped."""
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("services", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.globals["policy"] = POLICY
    return made
