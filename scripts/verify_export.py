#!/usr/bin/env python3
# /// script
# dependencies = ["blake3", "cryptography"]
# ///
"""Checks an export's chain, files, tree, writers' signatures and checkpoint.

It follows docs/format.md and docs/events.md, and shares no code with index-ledger.
Needs `pip install blake3 cryptography`. Exits 0 if everything agrees, and 1 if not.
"""

import argparse
import json
import re
import struct
import sys
from base64 import b64decode, b64encode
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any, BinaryIO

from blake3 import blake3
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

MAX_BODY = 16_777_277
FILE_NAME = re.compile(rb"[a-z0-9_-][a-z0-9._-]*/[a-z0-9_-][a-z0-9._-]*")


def require(condition: object, failure: str) -> None:
    if not condition:
        raise ValueError(failure)


def read(export: BinaryIO, length: int) -> bytes:
    data = export.read(length)
    require(len(data) == length, "the export is cut short")
    return data


def read_frame(export: BinaryIO, tag: bytes, what: str) -> tuple[bytes, bytes]:
    """Returns a frame's body and hash."""
    found, length = struct.unpack("<cI", read(export, 5))
    require(found == tag and length <= MAX_BODY, f"the frame of {what} is malformed")
    body, check = read(export, length), read(export, 32)
    require(blake3(body).digest() == check, f"{what} does not match its hash")
    return body, check


class Payload:
    """A reader of one block's items."""

    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, 0

    def take(self, length: int) -> bytes:
        require(self.place + length <= len(self.data), "a payload is cut short")
        self.place += length
        return self.data[self.place - length : self.place]

    def uint(self) -> int:
        first = self.take(1)[0]
        return first if first < 251 else int.from_bytes(self.take(2 << (first - 251)), "little")

    def text(self) -> bytes:
        return self.take(self.uint())

    def skip(self, fields: str) -> None:
        """Passes over fields: u for an integer, b a byte, h a hash, t text, d a decimal; after ?, one that is optional."""
        for kind in re.findall(r"\??\w", fields):
            if kind[0] == "?" and not self.take(1)[0]:
                continue
            self.take({"b": 1, "d": 1, "h": 32}.get(kind[-1], 0))
            if kind[-1] in "ud":
                self.uint()
            elif kind[-1] == "t":
                self.text()


@dataclass(frozen=True)
class Event:
    actor: str
    kind: str
    # The series or index of a quote, a fixing or a publication; or the stored text of any other event.
    subject: str | None = None
    text: bytes = b"{}"


def events_in(block: bytes) -> Iterator[Event]:
    payload, names, actor = Payload(block[61:]), [], ""
    while payload.place < len(payload.data):
        match tag := payload.uint():
            case 0:
                names.append(payload.text().decode())
            case 1:
                actor = names[payload.uint()]
            case 2 | 4 | 5:
                payload.skip({2: "u", 4: "ub", 5: "?u"}[tag])
            case 3:
                payload.skip("th?t" if payload.take(1)[0] else "")
            case 6 | 7 | 8:
                series, _ = names[payload.uint()], payload.uint()
                payload.skip("d" if tag == 8 else "d" * (payload.uint() + 1))
                yield Event(actor, "fixing" if tag == 8 else "quote", series)
            case 9:
                index = names[payload.uint()]
                payload.skip("u?u?d?duuuuh?u")
                yield Event(actor, "publication", index)
            case 10:
                yield Event(actor, payload.text().decode(), text=payload.text())
            case _:
                raise ValueError(f"a payload has the unknown tag {tag}")


Json = dict[str, Any]
SUBJECTS = {
    "bond": "isin",
    "complaint": "id",
    "signature": "member",
    "selection": "portfolio",
    **dict.fromkeys(["quote", "fixing", "exception"], "series"),
    **dict.fromkeys(["calendar", "time_zone", "definition", "policy"], "name"),
    **dict.fromkeys(["rating", "corporate_action"], "instrument"),
    "rebalance": "index",
}


def may_record(writer: Json, kind: str, subject: str | None, fields: Json) -> bool:
    def is_within(kind: str, subject: str | None) -> bool:
        patterns = [".*".join(map(re.escape, pattern.split("*"))) for pattern in writer.get("series", [])]
        is_named = not patterns or (subject is not None and any(re.fullmatch(it, subject) for it in patterns))
        return is_named and kind in (writer.get("kinds") or [kind])

    if kind == "correction":
        versions = [version for version in (fields["was"], fields.get("now")) if version]
        subject = fields["was"].get(SUBJECTS.get(fields["was"]["type"], ""))
        return is_within(kind, subject) and all(may_record(writer, it["type"], None, it) for it in versions)
    if kind == "calendar" and fields.get("built_in") and fields["name"].startswith("dates:"):
        followed = fields["name"].removeprefix("dates:").split("+")
        if any(is_within(value, series) for value in ("quote", "fixing") for series in followed):
            return True
    if kind == "round":
        withheld = [index for it in fields.get("withheld", []) for index in it["indices"]]
        return all(is_within("publication", index) for index in [*fields["levels"], *withheld] or [None])
    if kind == "selection" and is_within("publication", fields["index"]):
        return True
    return is_within("committee" if kind == "writers" else kind, subject or fields.get(SUBJECTS.get(kind, "")))


@dataclass
class Authority:
    """The writers and the committee in force, as the log is read."""

    ledger: bytes = b""
    writers: Json | None = None
    committee: Json | None = None
    names_ever: set[str] = field(default_factory=set)
    keys_ever: set[str] = field(default_factory=set)
    # The last proposal of each of the two, with its number and who has signed it with which key.
    proposals: dict[str, tuple[int, Event, set[tuple[str, str]]]] = field(default_factory=dict)
    signed: int = 0

    def check_commit(self, blocks: list[bytes]) -> None:
        key, vouches, last = None, False, blocks[-1]
        if last[16:20] == bytes(4) and len(last) > 61:
            blocks = blocks[:-1]
            tag, public, vouches, first, signed_root, signature = struct.unpack("<B32s?Q32s64s", last[61:])
            height = int.from_bytes(last[:8], "little")
            is_its_own = blocks and first == height - len(blocks) and tag == 11
            is_its_own = is_its_own and signed_root == root([blake3(block).digest() for block in blocks])
            message = b"index-ledger commit v1\0" + self.ledger + last[61:-64]
            require(is_its_own and is_signed(public, signature, message), f"the seal in block {height} is forged")
            key = public.hex()
        for block in blocks:
            # With no writer and no seal, only a change of authority matters, and reading the rest would be slow.
            if key or self.writers or re.search(b"writers|committee|signature", block):
                for seq, event in enumerate(events_in(block), int.from_bytes(block[8:16], "little")):
                    fields = json.loads(event.text) if event.subject is None else {}
                    problem = self.objection(event, fields, key, vouches)
                    require(not problem, f"event {seq}, by {event.actor!r}, {problem}")
                    self.signed += key is not None
                    self.follow(seq, event, fields)

    def objection(self, event: Event, fields: Json, key: str | None, vouches: bool) -> str | None:
        is_reserved = self.writers and not self.committee and event.kind in ("writers", "committee")
        if key is None:
            return "is not signed" if is_reserved or (self.writers and self.writers["required"]) else None
        writers = (self.writers or (fields if event.kind == "writers" else {})).get("writers", [])
        signer = next((writer for writer in writers if writer["key"] == key), None)
        if signer is None:
            return "is signed with a key that is no writer's, or no longer"
        if not (signer.get("vouches") if vouches else signer["name"] == event.actor):
            return f"is signed by {signer['name']!r}"
        if is_reserved and any(signer.get(limit) for limit in ("kinds", "series", "vouches")):
            return "changes who may write, and its writer is limited"
        own = [writer for writer in writers if writer["name"].lower() == event.actor.lower()]
        if not event.actor.isascii():
            return "is in a name that could pass for another"
        if not own and event.actor.lower() in self.names_ever:
            return "is in the name of a writer who was revoked"
        is_allowed = all(may_record(writer, event.kind, event.subject, fields) for writer in [signer, *own])
        return None if is_allowed else "is beyond its writer's limits"

    def follow(self, seq: int, event: Event, fields: Json) -> None:
        if event.kind in ("writers", "committee") and self.committee is None:
            self.enact(event)
        elif event.kind in ("writers", "committee"):
            self.proposals[event.kind] = (seq, event, set())
        elif event.kind == "signature" and fields["route"] == "committee" and self.committee:
            keys = {member["name"]: member["key"] for member in self.committee["members"]}
            for kind, (proposed, proposal, signers) in list(self.proposals.items()):
                if proposed != fields["proposal"]:
                    continue
                name, content = fields["member"], blake3(proposal.text).hexdigest()
                message = f"index-ledger decision v1\n{self.ledger.hex()}\n{proposed}\n{content}\n{name}\ncommittee\n"
                is_valid = is_signed(bytes.fromhex(keys[name]), bytes.fromhex(fields["signature"]), message.encode())
                require(is_valid, f"the committee's signature in event {seq} is forged")
                signers.add((name, keys[name]))
                names = {name for name, key in signers if keys.get(name) == key}
                if len(names) >= self.committee["quorum"] and names != {proposal.actor}:
                    self.enact(self.proposals.pop(kind)[1])

    def enact(self, event: Event) -> None:
        if event.kind == "committee":
            self.committee = json.loads(event.text)
        else:
            writers, last = json.loads(event.text), self.writers or {"version": 0, "required": False, "writers": []}
            kept = {(writer["name"], writer["key"]) for writer in last["writers"]}
            new_keys = {writer["key"] for writer in writers["writers"] if (writer["name"], writer["key"]) not in kept}
            follows = writers["version"] > last["version"] and writers["required"] >= last["required"]
            require(follows and not new_keys & self.keys_ever, f"version {writers['version']} of the writers goes back")
            self.writers = writers
            self.keys_ever |= new_keys
            self.names_ever |= {writer["name"].lower() for writer in writers["writers"]}


def is_signed(key: bytes, signature: bytes, message: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(key).verify(signature, message)
    except InvalidSignature:
        return False
    return True


def check_export(export: BinaryIO, authority: Authority) -> tuple[str, list[bytes]]:
    """Returns the log's name and the hash of each block."""
    require(read(export, 12) == b"IDXLEDGR\x01\0\0\0", "this is not an export in format 1")
    blocks, offset, end_seq, last, files, length = struct.unpack("<QQQ32sQQ", read_frame(export, b"H", "the head")[0])
    name, hashes, next_seq, previous, ends_commit = "", [], 0, bytes(32), 0
    commit: list[bytes] = []
    for expected in range(blocks):
        block, block_hash = read_frame(export, b"B", f"block {expected}")
        height, first_seq, count, _, ends_commit, link = struct.unpack_from("<QQIqB32s", block)
        follows = (height, first_seq, link) == (expected, next_seq, previous)
        require(
            follows and ends_commit <= 1,
            f"block {expected} does not follow the one before it",
        )
        if height == 0:
            require(
                (count, ends_commit, block[61:65]) == (1, 1, b"\x01\0\0\0"),
                "block 0 is not genesis",
            )
            name, authority.ledger = block[81:].decode(), block_hash
        else:
            commit.append(block)
        if ends_commit and commit:
            authority.check_commit(commit)
            commit = []
        next_seq, previous = first_seq + count, block_hash
        hashes.append(block_hash)
    require(ends_commit == 1, "the log does not end with a whole commit")
    require(
        (export.tell() - 121, next_seq, previous) == (offset, end_seq, last),
        "the chain does not end at the head",
    )
    check_files(export, files)
    require(
        export.tell() == length and not export.read(1),
        "the export is not the length that its head gives",
    )
    return name, hashes


def check_files(export: BinaryIO, files: int) -> None:
    last_name = b""
    for _ in range(files):
        body, _ = read_frame(export, b"F", "a file's description")
        (size, expected), name = struct.unpack_from("<Q32s", body), body[40:]
        require(
            FILE_NAME.fullmatch(name) and len(name) <= 200 and name > last_name,
            "a file's name is not allowed",
        )
        content, last_name = blake3(), name
        for start in range(0, size, 1 << 20):
            content.update(read(export, min(size - start, 1 << 20)))
        require(
            content.digest() == expected,
            f"the file {name.decode()} does not match its hash",
        )


def root(hashes: list[bytes]) -> bytes:
    """RFC 6962, section 2.1."""
    if len(hashes) == 1:
        return sha256(b"\x00" + hashes[0]).digest()
    split = 1 << ((len(hashes) - 1).bit_length() - 1)
    return sha256(b"\x01" + root(hashes[:split]) + root(hashes[split:])).digest()


def signed_text(note: str, public_key: str) -> str:
    """Returns the text of a note that this key has signed."""
    require(
        re.fullmatch(r"[^+]+\+[0-9a-f]{8}\+.{44}", public_key),
        "the key is not KEYNAME+ID+KEY",
    )
    key_name, key_id, encoded = public_key.split("+", 2)
    key = b64decode(encoded, validate=True)
    require(
        key[0] == 1 and sha256(key_name.encode() + b"\n" + key).hexdigest()[:8] == key_id,
        "the key is mistyped",
    )
    text, _, signatures = note.rpartition("\n\n")
    well_formed = re.fullmatch(r"(— \S+ \S+\n)+", signatures) and not re.search(r"[\0-\t\v-\x1f]", note)
    require(text and well_formed, "the checkpoint is not a signed note")
    signed = False
    for line in signatures.splitlines():
        _, signer, encoded = line.split(" ")
        signature = b64decode(encoded, validate=True)
        if (signer, signature[:4].hex()) == (key_name, key_id):
            Ed25519PublicKey.from_public_bytes(key[1:]).verify(signature[4:], f"{text}\n".encode())
            signed = True
    require(signed, "the checkpoint is not signed by this key")
    return text


def check_checkpoint(text: str, name: str, hashes: list[bytes]) -> int:
    """Returns how many blocks the checkpoint covers."""
    origin, digits, signed_root = text.split("\n")[:3]
    require(origin == name, "the checkpoint is of another log")
    require(re.fullmatch(r"[1-9][0-9]*", digits), "the checkpoint's size is malformed")
    size = int(digits)
    require(
        size <= len(hashes),
        f"the checkpoint covers {size} blocks: the log has been cut to {len(hashes)}",
    )
    require(
        root(hashes[:size]) == b64decode(signed_root, validate=True),
        "the log has been rewritten",
    )
    return size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("export", type=Path)
    parser.add_argument("--checkpoint", type=Path, help="a signed checkpoint that you kept")
    parser.add_argument("--key", help="the signer's public key, KEYNAME+ID+KEY")
    parser.add_argument("--name", help="the log's name, as you know it")
    given = parser.parse_args()
    if bool(given.checkpoint) != bool(given.key) or (given.checkpoint and not given.name):
        parser.error("--checkpoint, --key and --name go together")
    try:
        with given.export.open("rb") as export:
            name, hashes = check_export(export, authority := Authority())
        require(given.name in (None, name), f"this is the log {name!r}")
        verdict = "without a checkpoint, a log cut short or rewritten with fresh hashes cannot be ruled out"
        if given.checkpoint:
            text = signed_text(given.checkpoint.read_bytes().decode(), given.key)
            verdict = f"the first {check_checkpoint(text, name, hashes)} blocks are the ones that were signed"
    except InvalidSignature:
        sys.exit("FAILED: the checkpoint's signature is not valid")
    except (ValueError, LookupError, TypeError, OSError, struct.error) as failure:
        sys.exit(f"FAILED: {failure}")
    print(f"{name!r}: {len(hashes)} blocks form a chain with root {b64encode(root(hashes)).decode()}; {verdict}")
    print(f"{authority.signed} events are signed by a writer who could record them; any other actor is only claimed")
    for writer in (authority.writers or {}).get("writers", []):
        print(f"writer {writer['name']!r} has the key {writer['key']!r}")


if __name__ == "__main__":
    main()
