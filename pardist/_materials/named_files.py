"""The contents of the files that a case's materials are read from, in brief.

A kept run or a checkpoint serves only while those stay the same. Pictures need no such record, as
a result holds them whole.
"""

import hashlib

from pardist._case.schema import Case, materials_of
from pardist._materials.loading import files_of
from pardist._materials.modes import Request


def named_files(case: Case) -> dict[str, str]:
    """Return, by the name of each medium that is read from files, a digest of their contents."""
    digests = {}
    for name, key, material in materials_of(case):
        if material.file is not None:
            digest = hashlib.sha256()
            for path in filter(lambda path: path.is_file(), files_of(Request(case, key, material))):
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
            digests[name] = digest.hexdigest()[:16]
    return digests
