"""HTTP/1.1 for callers that offer to change protocol, as Java's `HttpClient` and `curl --http2` do by default."""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_MOST_HEADER_BYTES = 1_000_000


class Http11(HttpToolsProtocol):
    """Declines every `Upgrade`, as RFC 9110 allows.

    The parser stops after the head of such a request and takes its body for the other protocol. So the head is put
    to a new parser without the offer, and the rest follows. Other requests take no extra step.

    It also limits headers and trailers, which the parser would collect without end, and before any key is checked.
    """

    _header_bytes = 0
    """Received since the last end of a head or piece of a body."""

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._header_bytes += len(data)
        rest: bytes | None = data
        try:
            while rest is not None:
                rest = self._feed(rest)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self.logger.warning("Invalid HTTP request received.")
            self.send_400_response("Invalid HTTP request received.")
            return
        if self._header_bytes > _MOST_HEADER_BYTES:
            self.send_400_response(f"The address and headers are over the limit of {_MOST_HEADER_BYTES:,} bytes.")

    def on_headers_complete(self) -> None:
        self._header_bytes = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._header_bytes = 0
        super().on_body(body)

    def _should_upgrade(self) -> bool:
        """uvicorn asks only of a request that makes an offer. Told yes, it leaves that request to `data_received`."""
        return True

    def _feed(self, data: bytes) -> bytes | None:
        """Parse up to the end of the first head that makes an offer. Gives what follows it, if there is one."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as offer:
            head = self._head_without_offer()
            self.parser = httptools.HttpRequestParser(self)
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
            # CONNECT is an offer in itself. It raises again, and is refused.
            self.parser.feed_data(head)
            return data[offer.args[0] :]
        return None

    def _head_without_offer(self) -> bytes:
        start = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        fields = [b"%b: %b" % field for field in self.headers if field[0] != b"upgrade"]
        return b"\r\n".join([start, *fields, b"", b""])
