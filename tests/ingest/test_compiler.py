"""Each test that needs a cold start runs a small program of its own, in which no ordinary cache folder can be made."""

import gc
import os
import subprocess
import sys
import tempfile

import numba
import numpy as np
import pytest

from ingest.compiler.cache import private_folder
from ingest.compiler.kernels import allocating_kernel, kernel, part

PROGRAM = """\
from ingest.compiler.kernels import kernel
from ingest.compiler.progress import observing
from watchkeeper.render.compile_progress import CompileProgress

@kernel
def twice(number):
    return 2 * number

with observing(CompileProgress(in_logs=True)):
    print(twice(21))
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def start(tmp_path, temporary):
    """Runs the program, and gives its standard error."""
    (tmp_path / "__pycache__").touch()  # A file in the way stops even root.
    blocked = str(tmp_path / "__pycache__/below")
    env = {**os.environ, "TMPDIR": str(temporary), "NUMBA_CACHE_DIR": blocked, "XDG_CACHE_HOME": blocked}

    def run(before=""):
        (tmp_path / "program.py").write_text(before + PROGRAM)
        done = subprocess.run([sys.executable, tmp_path / "program.py"], env=env, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, "42\n"), done.stderr
        return done.stderr

    return run


def test_code_is_kept_in_a_private_folder_and_a_damaged_file_there_is_made_again(start, temporary):
    assert start().startswith("Compiling the numeric loops")
    [folder] = temporary.iterdir()
    assert (folder.stat().st_uid, folder.stat().st_mode & 0o777) == (os.geteuid(), 0o700)
    [index] = folder.rglob("*.nbi")
    index.write_bytes(b"")
    assert start().startswith("Compiling the numeric loops")
    assert start() == ""


def test_a_folder_that_is_open_to_others_is_left_alone_and_the_start_says_so(start, temporary):
    (folder := private_folder()).chmod(0o777)
    said = start()
    assert f"cannot be kept ({folder} is not a folder of this user's alone)" in said
    assert "NUMBA_CACHE_DIR" in said
    assert not list(folder.iterdir())


def test_a_full_disk_is_reported_and_does_not_stop_the_program(start):
    assert "File too large" in start("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))\n")


def test_the_private_folder_is_not_a_link_another_users_or_in_a_folder_that_others_can_change(temporary):
    folder = private_folder()
    temporary.chmod(0o777)
    with pytest.raises(OSError, match="other users can replace"):
        private_folder()
    temporary.chmod(0o1777)
    assert private_folder() == folder
    if os.geteuid() == 0:
        os.chown(folder, 12345, 12345)
        with pytest.raises(OSError, match="this user's alone"):
            private_folder()
        os.chown(folder, 0, 0)
    folder.symlink_to(folder.rename(temporary / "elsewhere"))
    with pytest.raises(OSError, match="this user's alone"):
        private_folder()


@part
def _smooth(state, value):
    state["level"] += 0.1 * (value - state["level"])
    return state["level"]


@part
def _first_row(table):
    return table[0]


def test_kernels_and_their_parts_give_what_python_gives_to_the_last_bit():
    def smooth_all(states, values, out):
        for at in range(len(values)):
            out[at] = _smooth(states[0], values[at])

    values = np.random.default_rng(1).normal(size=50)
    out = np.zeros(50)
    kernel(smooth_all)(np.zeros(1, [("level", "f8")]), values, out)
    state = {"level": 0.0}
    assert out.tolist() == [_smooth.py_func(state, value) for value in values]
    assert gc.isenabled()


def test_misuse_is_an_error_and_not_a_crash():
    with pytest.raises(TypeError, match="only a kernel can call"):
        _smooth(np.zeros(1, [("level", "f8")])[0], 1.0)
    with pytest.raises((TypeError, numba.TypingError), match="may not return an array"):
        allocating_kernel(lambda table: _first_row(table)[0])(np.ones((2, 2)))
    with pytest.raises((RuntimeError, numba.TypingError), match="NRT"):
        kernel(lambda: np.empty(3)[0])()


CACHED = """\
import sys
import numpy as np
from ingest.compiler.kernels import allocating_kernel, kernel

@kernel
def root(values):
    if values[0] < 0:
        raise ValueError("negative")
    return values[0] ** 0.5

@kernel
def more(values):
    return root(values) + 1

@allocating_kernel
def ones(count):
    return np.ones(count)

print(eval(sys.argv[1]), "numba.np.arraymath" in sys.modules)
"""


def test_cached_code_runs_without_the_compiler_which_starts_when_it_is_needed(tmp_path):
    (tmp_path / "cached.py").write_text(CACHED)

    def run(expression):
        done = subprocess.run([sys.executable, tmp_path / "cached.py", expression], capture_output=True, text=True)
        return done.stdout.strip() or done.stderr.splitlines()[-1]

    assert run("root(np.array([9.0])), ones(2).sum().item()") == "(3.0, 2.0) True"
    assert run("root(np.array([9.0]))") == "3.0 False"
    assert run("root(np.array([-1.0]))") == "ValueError: negative"
    assert run("root(np.array([9.0])), more(np.array([4.0])), ones(2).sum().item()") == "(3.0, 3.0, 2.0) True"


def test_a_kernel_is_compiled_again_when_a_part_or_a_constant_in_another_file_changes(tmp_path):
    (tmp_path / "program.py").write_text(
        "from ingest.compiler.kernels import kernel\nfrom other import shifted\n"
        "@kernel\ndef total(number):\n    return shifted(number)\nprint(total(10))"
    )

    def run(shift, sign):
        (tmp_path / "constants.py").write_text(f"import numpy as np\nSHIFTS = np.array([{shift}])")
        (tmp_path / "other.py").write_text(
            "from ingest.compiler.kernels import part\nfrom constants import SHIFTS\n"
            f"@part\ndef shifted(number):\n    return number {sign} SHIFTS[0]"
        )
        return int(subprocess.check_output([sys.executable, "-B", tmp_path / "program.py"]))

    assert [run(1, "+"), run(2, "+"), run(2, "-")] == [11, 12, 8]


def test_an_index_that_names_the_file_of_other_code_is_not_believed(tmp_path):
    """As when a process is killed between writing the two."""
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(program):
        (tmp_path / "program.py").write_text(program)
        return subprocess.run([sys.executable, tmp_path / "program.py"], env=env, capture_output=True).stdout

    assert run(PROGRAM) == b"42\n"
    [code] = tmp_path.rglob("*.nbc")
    old_code = code.read_bytes()
    thrice = PROGRAM.replace("2 * number", "3 * number")
    assert run(thrice) == b"63\n"
    code.write_bytes(old_code)
    assert run(thrice) == b"63\n"


@pytest.mark.parametrize("order", ["C", "F", "strided"])
def test_elements_operators_and_extremes_are_those_of_numbas_own_compiler(order):
    def work(table, counts, out):
        for row in range(len(table)):
            first, last = table[row, 0], table[row, -1]
            out[row, 0] = min(first, last)
            out[row, 1] = max(first, last, counts[-1 - row])
            out[row, 2] = min(counts[row], 3) // 2 + first**2 / counts[np.uint64(row)]
            counts[row] = table[row, 1]

    values = np.array([[np.nan, 1.9, 2], [3, 2.5, np.nan], [0.0, 7, -0.0], [-1e30, 9, 0.1]], np.float32)
    table = values.repeat(2, axis=1)[:, ::2] if order == "strided" else np.asarray(values, order=order)
    results = []
    for compiled in (kernel(work), numba.njit(work, error_model="numpy")):
        counts = np.array([5, 0, -7, 2], np.int16)
        out = np.zeros((4, 3))
        compiled(table, counts, out)
        results.append((out.tobytes(), counts.tolist()))
    assert results[0] == results[1]
    assert results[0][1] == [1, 2, 7, 9]
