"""Who may use the embedded broker, from a file that mosquitto_passwd writes."""

import base64
import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass, field

from services.config.files import read_text
from services.config.model import Mqtt
from services.errors import UserError
from services.mqtt.messages import TOPIC_PREFIX
from services.mqtt.packets import PUBLISH, SUBSCRIBE, Hello, Packet

_LINE = re.compile(r"([^:]+):\$7\$([1-9]\d{0,6})\$([\w+/]+=*)\$([\w+/]+=*)", re.ASCII)
# Known to this process alone. No line of the file can have a colon in its name.
_DAEMON = ("navtwin:daemon", secrets.token_hex(16))


@dataclass(frozen=True, repr=False)
class _Hash:
    rounds: int
    salt: bytes
    digest: bytes


@dataclass(frozen=True)
class Logins:
    """A user is a station, and publishes only as that station. `relay` may publish as any."""

    hashes: dict[str, _Hash]
    relay: str | None
    daemon: tuple[str, str] = field(default=_DAEMON, repr=False)

    @classmethod
    def read(cls, settings: Mqtt) -> "Logins":
        assert settings.users_file is not None
        hashes = {}
        for number, line in enumerate(read_text(settings.users_file).split("\n"), 1):
            if not line.strip() or line.startswith("#"):
                continue
            try:
                match = _LINE.fullmatch(line.strip())
                name, rounds, *coded = match.groups() if match else ()
                hashes[name] = _Hash(int(rounds), *(base64.b64decode(text) for text in coded))
            except ValueError:
                raise UserError(
                    f"{settings.users_file}, line {number}: this is no user with a hashed "
                    "password; write the file with mosquitto_passwd -H sha512-pbkdf2"
                ) from None
        return cls(hashes, settings.username)

    def admits(self, hello: Hello, daemon_client_id: str) -> bool:
        name = hello.username or ""
        if name == self.daemon[0]:
            return hmac.compare_digest(hello.password, self.daemon[1].encode())
        if (known := self.hashes.get(name)) is None or hello.client_id == daemon_client_id:
            return False
        digest = hashlib.pbkdf2_hmac("sha512", hello.password, known.salt, known.rounds)
        return hmac.compare_digest(digest, known.digest) and (
            hello.will_topic is None or self._may_publish(name, hello.will_topic)
        )

    def allows(self, name: str | None, packet: Packet) -> bool:
        if name == self.daemon[0]:
            return True
        if name not in self.hashes or packet.type == SUBSCRIBE:
            return False
        return packet.type != PUBLISH or self._may_publish(name, packet.topic)

    def _may_publish(self, name: str, topic: str) -> bool:
        return name == self.relay or topic.startswith(f"{TOPIC_PREFIX}{name}/")
