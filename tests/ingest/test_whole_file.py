import os
import subprocess
import sys

from ingest.whole_file import write_whole

WITH_NO_ROOM = """
import pathlib, resource
from ingest.whole_file import write_whole
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
write_whole(pathlib.Path("site.yaml"), b"new" * 100)
"""


def test_a_full_disk_leaves_the_earlier_file_and_is_told_with_its_name(tmp_path):
    (tmp_path / "site.yaml").write_text("old")
    done = subprocess.run([sys.executable, "-c", WITH_NO_ROOM], cwd=tmp_path, capture_output=True, text=True)
    assert "File too large: 'site.yaml'" in done.stderr
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"site.yaml": "old"}


def test_a_file_keeps_its_permissions_and_a_link_stays_a_link(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text("old")
    path.chmod(0o640)
    write_whole(path, b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
    (tmp_path / "link").symlink_to(path)
    write_whole(tmp_path / "link", b"newer")
    assert (path.read_text(), (tmp_path / "link").is_symlink()) == ("newer", True)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(tmp_path / "pipe", b"page")
        assert reader.read() == b"page"
