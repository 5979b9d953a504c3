"""Every failure is answered in one shape: {"error": {"code", "message", "cure"}}."""

import logging

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from netmgr.errors import NetmgrError, NotFoundError, RefusedError, UnknownError
from netmgr.store.database import StoreError

MAX_REQUEST_BYTES = 4 << 20
# A router that did not answer is no failure of this server, so that is not a 5xx.
_STATUSES = ((StoreError, 503), (UnknownError, 424), (RefusedError, 409), (NotFoundError, 404))
_CURES = {
    404: "/api/v1/openapi.json lists what there is.",
    405: "The Allow header names the methods.",
    413: f"Send at most {MAX_REQUEST_BYTES >> 20} MiB; the command line takes larger files.",
}
log = logging.getLogger(__name__)


class DeniedError(NetmgrError):
    status = 403
    code = "forbidden"


class LoginNeededError(DeniedError):
    status = 401
    code = "login-needed"


class TooSoonError(DeniedError):
    status = 429
    code = "too-soon"

    def __init__(self, problem: str, seconds: int) -> None:
        super().__init__(problem, f"Try again in {seconds} s.")
        self.seconds = seconds


def handle_failures(app: Flask) -> None:
    app.register_error_handler(Exception, _answer)


def _answer(error: Exception) -> Response:
    told, status = _explained(error)
    response = jsonify(told.as_json())
    response.status_code = status
    if isinstance(error, LoginNeededError):
        response.headers["WWW-Authenticate"] = "Bearer"
    elif isinstance(error, TooSoonError):
        response.headers["Retry-After"] = str(error.seconds)
    elif isinstance(error, MethodNotAllowed):
        response.allow.update(sorted(error.valid_methods or ()))
    return response


def _explained(error: Exception) -> tuple[NetmgrError, int]:
    if isinstance(error, DeniedError):
        return error, error.status
    if isinstance(error, NetmgrError):
        return error, next((status for kind, status in _STATUSES if isinstance(error, kind)), 400)
    if isinstance(error, HTTPException) and error.code:
        return NetmgrError(error.name.capitalize(), _CURES.get(error.code, "")), error.code
    log.error("%s %s failed", request.method, request.path, exc_info=error)
    return UnknownError("This is a bug in netmgr", "The service's log shows where."), 500
