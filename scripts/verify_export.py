#!/usr/bin/env python3
# /// script
# dependencies = ["blake3", "cryptography"]
# ///
"""Checks an export's chain, files, tree and checkpoint, following docs/format.md and sharing no code with index-ledger.

Needs `pip install blake3 cryptography`. Exits 0 if everything agrees, and 1 if not.
"""

import argparse
import re
import struct
import sys
from base64 import b64decode, b64encode
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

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


def check_export(export: BinaryIO) -> tuple[str, list[bytes]]:
    """Returns the log's name and the hash of each block."""
    require(read(export, 12) == b"IDXLEDGR\x01\0\0\0", "this is not an export in format 1")
    blocks, offset, end_seq, last, files, length = struct.unpack("<QQQ32sQQ", read_frame(export, b"H", "the head")[0])
    name, hashes, next_seq, previous, ends_commit = "", [], 0, bytes(32), 0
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
            name = block[81:].decode()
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
            name, hashes = check_export(export)
        require(given.name in (None, name), f"this is the log {name!r}")
        verdict = "without a checkpoint, a log cut short or rewritten with fresh hashes cannot be ruled out"
        if given.checkpoint:
            text = signed_text(given.checkpoint.read_bytes().decode(), given.key)
            verdict = f"the first {check_checkpoint(text, name, hashes)} blocks are the ones that were signed"
    except InvalidSignature:
        sys.exit("FAILED: the checkpoint's signature is not valid")
    except (ValueError, OSError, struct.error) as failure:
        sys.exit(f"FAILED: {failure}")
    print(f"{name!r}: {len(hashes)} blocks form a chain with root {b64encode(root(hashes)).decode()}; {verdict}")


if __name__ == "__main__":
    main()
