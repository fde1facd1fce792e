"""Runs the kernel's tests on builds that the ordinary one cannot stand in for."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fairolh.kernel.backend import available_backends
from fairolh.kernel.build import LIBRARY, compile_kernel, find_compiler
from fairolh.study.project import PACKAGE

EMULATION = Path(__file__).with_name("avx512_on_avx2.h")
TESTS = Path(__file__).parents[1]
KERNEL_TESTS = [
    TESTS / "library/test_kernel.py",
    TESTS / "library/test_bit_rows.py",
    TESTS / "library/test_attacks.py::test_a_word_picks_among_the_highest_scores",
    TESTS / "library/test_string_sketch.py::test_keys_match_the_definition",
    TESTS / "library/test_string_sketch.py::test_text_is_told_from_other_things_and_measured",
    TESTS / "library/test_string_sketch.py::test_look_ups_match_the_definition",
    TESTS / "library/test_cyclic.py::test_patterns_match_their_definition",
    TESTS / "library/test_cyclic.py::test_streaming_merging_and_rejecting",
    TESTS / "reading/test_round_trips.py::test_the_shortcut_for_long_files_changes_nothing",
    TESTS / "library/test_labels_and_intervals.py::test_every_length_of_number_is_written_as_python_writes_it",
]


def run_kernel_tests(folder, flags, selection, **environment):
    shutil.copytree(PACKAGE, folder / "fairolh", ignore=shutil.ignore_patterns("*.so"))
    compile_kernel(find_compiler(), folder / "fairolh/kernel" / LIBRARY.name, flags)
    command = [sys.executable, "-m", "pytest", "-q", "-s", "-p", "no:cacheprovider", *KERNEL_TESTS, "-k", selection]
    result = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(folder)} | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    assert " passed" in result.stdout
    return result.stdout


@pytest.mark.skipif(not find_compiler() or sys.platform != "linux", reason="needs GCC on Linux")
def test_under_address_and_undefined_behaviour_sanitizers(tmp_path):
    runtime = subprocess.check_output([*find_compiler(), "-print-file-name=libasan.so"], text=True).strip()
    if not Path(runtime).is_file():
        pytest.skip("the compiler has no sanitizer runtime")
    flags = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    selection = "not numpy and not ctrl_c and not memory and not (largest and 2147483647)"
    output = run_kernel_tests(tmp_path, flags, selection, LD_PRELOAD=runtime, ASAN_OPTIONS="detect_leaks=0")
    assert "no portable back end" not in output


@pytest.mark.skipif(not find_compiler() or "avx2" not in available_backends(), reason="needs a compiler and AVX2")
def test_avx512_code_in_emulation(tmp_path):
    flags = ["-O1", "-mavx2", "-Wno-psabi", f'-DEMULATE_AVX512="{EMULATION}"']
    assert "skipped" not in run_kernel_tests(tmp_path, flags, "avx512 and not largest")
