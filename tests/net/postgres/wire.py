"""A client that sends exactly the messages that a test spells."""

import socket
import struct

# It would take hours, and starts to give rows at once.
ENDLESS = "SELECT a, b FROM generate_series(1, 1000000) a, generate_series(1, 1000000) b"
# It takes as long, and gives nothing until the end.
SILENT = f"SELECT max(a * b % 1000003) FROM ({ENDLESS}) t"


def text(value):
    return value.encode() + b"\0"


def message(kind, *fields):
    body = b"".join(fields)
    return kind.encode() + struct.pack("!i", len(body) + 4) + body


def listed(code, items):
    return struct.pack(f"!H{len(items)}{code}", len(items), *items)


def startup(version=3 << 16, **parameters):
    pairs = [text(name) + text(value) for name, value in {"user": "ana", **parameters}.items()]
    return message("", struct.pack("!i", version), *pairs, b"\0")


def query(sql):
    return message("Q", text(sql))


def parse(sql, name="", oids=()):
    return message("P", text(name), text(sql), listed("I", oids))


def bind(*values, portal="", statement="", formats=(), results=()):
    cells = [struct.pack("!i", -1 if v is None else len(v)) + (v or b"") for v in values]
    head = text(portal) + text(statement) + listed("H", formats) + struct.pack("!H", len(values))
    return message("B", head, *cells, listed("H", results))


def describe(kind, name=""):
    return message("D", kind.encode(), text(name))


def execute(portal="", rows=0):
    return message("E", text(portal), struct.pack("!i", rows))


SYNC = message("S")


def fields_of(report):
    return {field[:1].decode(): field[1:].decode() for field in report.split(b"\0") if field}


def cells_of(row):
    at, cells = 2, []
    while at < len(row):
        (size,) = struct.unpack_from("!i", row, at)
        cells.append(None if size < 0 else row[at:][4:][:size])
        at += 4 + max(size, 0)
    return cells


class Wire:
    def __init__(self, port, first=None):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self.file = self.socket.makefile("rb")
        self.greeting = self.ask(startup() if first is None else first) if first != b"" else []

    def close(self):
        self.file.close()
        self.socket.close()

    def read(self):
        head = self.file.read(5)
        if len(head) < 5:
            return "", b""
        return chr(head[0]), self.file.read(struct.unpack("!i", head[1:])[0] - 4)

    def ask(self, *messages, until="Z"):
        """The replies up to one of these kinds, or the end of the connection."""
        self.socket.sendall(b"".join(messages))
        replies = [self.read()]
        while replies[-1][0] not in until:
            replies.append(self.read())
        return replies

    def outline(self, *messages, until="Z"):
        """The replies in a word each, with an error's SQLSTATE, a tag and the status."""

        def word(kind, body):
            if kind == "E":
                return fields_of(body)["C"]
            if kind == "C":
                return f"<{body[:-1].decode()}>"
            return kind + body.decode() if kind == "Z" else kind or "closed"

        return " ".join(word(*reply) for reply in self.ask(*messages, until=until))

    def cancel(self, port, secret=None):
        key = dict(self.greeting)["K"]
        request = message("", struct.pack("!i", 80877102), key[:4], secret or key[4:])
        assert Wire(port, request).greeting == [("", b"")]
