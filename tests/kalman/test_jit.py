import os
import subprocess
import sys

import pytest

SCRIPT = """
import errno, pathlib, shutil, sys
import numba.core.caching
from kalmanbrake.kalman.jit import jit

first, second = jit(lambda: 3), jit(lambda x: x + 4)
if sys.argv[1] == "full":
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")
    numba.core.caching.IndexDataCacheFile._open_for_write = refuse
else:  # a file in the folder's place stops even root
    shutil.rmtree("cache")
    pathlib.Path("cache").touch()
print(second(first()))
"""


@pytest.mark.parametrize("fault", ["full", "lost"])
def test_a_cache_that_cannot_be_written_gives_one_warning(fault, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "script.py", fault], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "7\n"), done.stderr
    assert done.stderr.count("cannot be cached") == 1
