"""Text from outside, made fit for a log, a header or a terminal."""


def one_line(text: str) -> str:
    """An ident or a note must not be able to forge a line, or move a cursor."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
