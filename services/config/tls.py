"""TLS settings, with errors that name the file at fault."""

import ssl
from pathlib import Path

from services.config.model import Http, Mqtt
from services.errors import UserError


def broker_context(settings: Mqtt) -> ssl.SSLContext | None:
    """Checks the broker's certificate and name, against `ca_file` or else the system's list."""
    if not settings.uses_tls:
        return None
    context = trusting(settings.ca_file)
    if settings.cert_file:
        _present(context, settings.cert_file, settings.key_file)
    return context


def server_context(settings: Http) -> ssl.SSLContext | None:
    if settings.cert_file is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    _present(context, settings.cert_file, settings.key_file)
    return context


def trusting(file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=file)
    except ssl.SSLError:
        raise UserError(f"{file}: it holds no certificate in PEM form") from None
    except OSError as error:
        raise UserError(f"{file}: cannot be read: {error.strerror}") from None


def _present(context: ssl.SSLContext, cert_file: Path, key_file: Path | None) -> None:
    files = f"{cert_file} and {key_file}" if key_file else cert_file
    try:
        # With a password given, OpenSSL never stops to ask for one.
        context.load_cert_chain(cert_file, key_file, password="")
    except ssl.SSLError:
        raise UserError(
            f"{files}: give a certificate and its own key, in PEM form and with no passphrase"
        ) from None
    except OSError as error:
        raise UserError(f"{files}: cannot be read: {error.strerror}") from None
