"""Requests to the map providers, and downloads that go on where they broke off."""

import http.client
import os
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable
from email.message import Message
from importlib import metadata
from pathlib import Path
from typing import Any

FAULTS = (OSError, http.client.HTTPException)
TIMEOUT_S = 60
_CHUNK = 1 << 16
_SAY_EVERY_S = 5
_ATTEMPTS = 5

Say = Callable[[str], None]


class TooLargeError(Exception):
    """A file has at least `args[0]` bytes, which is above the limit."""


class OverranError(TooLargeError):
    """A file of unstated size passed the limit while it was being received."""


class TransferError(Exception):
    """The provider or the network failed."""


class Opener:
    """Sends requests through MOBIRISK_MIRROR if set, and asks an unreachable host only once."""

    def __init__(self) -> None:
        self._unreachable: dict[str, str] = {}

    def open(self, request: urllib.request.Request, timeout: float = TIMEOUT_S) -> Any:
        """Open a request under mobirisk's own name, as Nominatim's policy requires."""
        import certifi

        request.add_header("User-Agent", f"mobirisk/{metadata.version('mobirisk')}")
        if mirror := os.environ.get("MOBIRISK_MIRROR"):
            request.full_url = f"{mirror.rstrip('/')}/{request.full_url.partition('://')[2]}"
        host = urllib.parse.urlsplit(request.full_url).netloc
        if host not in self._unreachable:
            context = ssl.create_default_context()
            context.load_verify_locations(certifi.where())
            try:
                return urllib.request.urlopen(request, timeout=timeout, context=context)
            except urllib.error.HTTPError:
                raise
            except OSError as error:
                reason = getattr(error, "reason", error)
                self._unreachable[host] = f"{host} cannot be reached ({reason})"
        # pyrosm would wait and retry after any other error, for each of many extracts.
        raise urllib.error.HTTPError(
            request.full_url, 404, self._unreachable[host], Message(), None
        )


def reason_of(error: Exception) -> str:
    """Say why a request failed."""
    if isinstance(error, urllib.error.HTTPError):
        error.close()
        return error.msg if "reached" in error.msg else f"the server answered {error.code}"
    return str(error) or type(error).__name__


def megabytes(size: int | None) -> str:
    """Write a size."""
    return "unknown size" if size is None else f"{size / 1e6:,.{int(size < 1e7)}f} MB"


class Download:
    """One file. What has arrived stays in a `.part` file, with the server's name for that copy."""

    def __init__(self, url: str, path: Path, *, most_bytes: float, say: Say) -> None:
        self._url = url
        self._path = path
        self._most_bytes = most_bytes
        self._say = say
        self._part, self._copy = (path.with_name(f"{path.name}.{end}") for end in ("part", "copy"))

    @property
    def kept(self) -> int:
        """The bytes from which a later attempt can go on."""
        return self._part.stat().st_size if self._part.exists() and self._copy.exists() else 0

    def finish(self, opener: Opener) -> None:
        """Fetch the rest, trying again for as long as each attempt gets further."""
        for attempts_left in reversed(range(_ATTEMPTS)):
            before = self.kept
            try:
                self._attempt(opener)
            except TransferError:
                if not attempts_left or self.kept == before:
                    raise
            else:
                self._part.replace(self._path)
                self._copy.unlink(missing_ok=True)
                return

    def _attempt(self, opener: Opener) -> None:
        have = self.kept
        headers = {}
        if have:
            headers = {"Range": f"bytes={have}-"}
            headers |= {"If-Range": copy} if (copy := self._copy.read_text()) else {}
        try:
            response = opener.open(urllib.request.Request(self._url, headers=headers))
        except FAULTS as error:
            if getattr(error, "code", None) == http.client.REQUESTED_RANGE_NOT_SATISFIABLE:
                self._copy.unlink(missing_ok=True)
            raise TransferError(reason_of(error)) from error
        with response:
            have *= response.status == http.client.PARTIAL_CONTENT
            total = None if response.length is None else have + response.length
            if (total or 0) > self._most_bytes:
                raise TooLargeError(total)
            if not have:
                self._part.write_bytes(b"")
                names = (response.headers.get(name, "") for name in ("ETag", "Last-Modified"))
                self._copy.write_text(next((n for n in names if n and n[:2] != "W/"), ""))
            self._say(f"Downloading {self._url} ({megabytes(total)}) to {self._path.parent}.")
            self._receive(response, have, total)

    def _receive(self, response: Any, have: int, total: int | None) -> None:
        said = time.monotonic()
        with self._part.open("ab") as file:
            while chunk := _next_chunk(response):
                have += file.write(chunk)
                if have > self._most_bytes:
                    raise OverranError(have)
                if have == total or time.monotonic() - said > _SAY_EVERY_S:
                    self._say(f"  {megabytes(have)} of {megabytes(total)}")
                    said = time.monotonic()
        if total is not None and have < total:
            raise TransferError(f"the connection broke at {megabytes(have)} of {megabytes(total)}")


def _next_chunk(response: Any) -> bytes:
    """Read on. A full disk raises OSError too, so the network's is told apart here."""
    try:
        return response.read1(_CHUNK)
    except FAULTS as error:
        raise TransferError(reason_of(error)) from error
