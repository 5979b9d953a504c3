"""Why data was refused, in the terms of an rpc-error."""

from collections.abc import Mapping


class YangError(Exception):
    """`tag` is from RFC 6241 appendix A, `app_tag` from RFC 7950 section 15.

    `path` is an XPath whose prefixes are the modules' own. `info` is the error-info's content.
    """

    def __init__(
        self,
        tag: str,
        message: str,
        path: str = "",
        *,
        app_tag: str = "",
        info: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(tag, message, path)
        self.tag = tag
        self.message = message
        self.path = path
        self.app_tag = app_tag
        self.info = dict(info or {})

    def __str__(self) -> str:
        return f"{self.message.rstrip('.')} (at {self.path})" if self.path else self.message
