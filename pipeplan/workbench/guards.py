"""Keeps the workbench to the one person who started it, and other web pages away from it."""

import secrets

from flask import Flask, Response, abort, request

MOST_BYTES = 4 << 20  # of a request; a choice of 100,000 pipes fits
_HEADERS = {
    # Matplotlib styles its charts inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guard(app: Flask, host: str, token: str) -> None:
    """`host` is the address and the port."""
    app.config["MAX_CONTENT_LENGTH"] = MOST_BYTES
    cookie = f"pipeplan-{host.rpartition(':')[2]}"  # all ports of a host share its cookies

    def is_token(text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(errors="replace"), token.encode())

    @app.before_request
    def check() -> None:
        # A page elsewhere can point its own name at this machine, but cannot make the browser send this one.
        if request.headers.get("Host") not in (host, host.removesuffix(":80")):
            abort(403, f"the workbench answers only at http://{host}")
        if not (is_token(request.args.get("token")) or is_token(request.cookies.get(cookie))):
            abort(403, "open the address that pipeplan serve printed, with its token")
        is_foreign = request.headers.get("Origin", request.host_url[:-1]) != request.host_url[:-1]
        if request.path != "/":  # a link from elsewhere may open the page
            is_foreign |= request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
        if is_foreign:
            abort(403, "the workbench takes no requests from other pages")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if response.status_code == 200 and is_token(request.args.get("token")):
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response
