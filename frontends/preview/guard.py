"""Who may talk to the server. A spec can run code, so whoever can edit one can act as the user."""

from __future__ import annotations

import hmac
import re
from email.message import Message

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; "
        "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def refusal(method: str, path: str, headers: Message, token: str) -> str | None:
    """Why a request is refused, if it is."""
    hosts = headers.get_all("Host", [])
    # Another site can point its own name at 127.0.0.1. The port is free, since a tunnel may change it.
    if len(hosts) != 1 or not _LOOPBACK.fullmatch(hosts[0]):
        return "the preview answers only under the names 127.0.0.1 and localhost"
    follows_link = method == "GET" and headers.get("Sec-Fetch-Dest") == "document"
    own_site = follows_link or headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
    if not own_site or any(
        each.lower() != f"http://{hosts[0].lower()}" for each in headers.get_all("Origin", [])
    ):
        return "the preview answers only its own page"
    # Every user of a machine can reach loopback. A cookie would be sent to their ports too.
    given = path.removeprefix("/").partition("/")[0]
    if not hmac.compare_digest(given.encode(errors="replace"), token.encode()):
        return "open the whole address that `netfig preview` printed; it is new on every start"
    return None
