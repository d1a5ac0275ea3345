import hashlib
import os

from codefault.plan.freshness import digests


def test_a_large_file_is_read_once_and_again_when_an_older_one_replaces_it(tmp_path, monkeypatch):
    reads, read = [], digests._read
    monkeypatch.setattr(digests, "_read", lambda path: reads.append(path) or read(path))
    monkeypatch.setattr(digests, "_SETTLED_NS", -(10**9))
    file = tmp_path / "panel"

    def digest_in_a_new_run():
        run = digests.Digests(tmp_path / "digests")
        found = run.of(str(file))
        run.save()
        return found

    for count, content in enumerate((b"a" * 2**20, b"b" * 2**20), start=1):
        (tmp_path / "new").write_bytes(content)
        os.utime(tmp_path / "new", (1e9, 1e9))
        (tmp_path / "new").replace(file)
        assert digest_in_a_new_run() == digest_in_a_new_run() == hashlib.sha256(content).hexdigest()
        assert len(reads) == count
