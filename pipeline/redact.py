"""Keep credentials out of everything that is shown or stored."""

import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus, unquote

HIDDEN = "HIDDEN"

# People paste passwords unescaped, so one may hold "@", or "/" if it does not look like a port.
_LOGIN = re.compile(r"(?<=://)([^/\s]*|[^/\s:@\[]*:(?!\d+[/?])[^\s@]*)@")
_SECRET_PARAMETER = re.compile(
    r"([?&](?:[^=&#\s]*(?:token|key|secret|password|signature|credential)|sig|auth|code|pwd)=)"
    r"([^&#\s]+)",
    re.IGNORECASE,
)
# Hiding a shorter value wherever it occurs would garble the words around it.
_SHORTEST_SECRET_CHARACTERS = 4


def public(address: str) -> str:
    """The address without its login, and with the values of secret parameters hidden."""
    return _SECRET_PARAMETER.sub(rf"\g<1>{HIDDEN}", _LOGIN.sub("", address))


def secrets_in(address: str) -> list[str]:
    """The values that `public` takes out of an address."""
    passwords = [login.split(":", 1)[-1] for login in _LOGIN.findall(address)]
    parameters = [value for _, value in _SECRET_PARAMETER.findall(address)]
    return [unquote(secret) for secret in passwords + parameters]


def scrub(text: str, secrets: Iterable[str]) -> str:
    """Text from a server, made safe to show even if it repeats what we sent."""
    for secret in secrets:
        if len(secret) >= _SHORTEST_SECRET_CHARACTERS:
            for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
                text = text.replace(spelling, HIDDEN)
    return public(text)
