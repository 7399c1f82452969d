"""A reused result is the result of today's code."""

import importlib
import os
import py_compile
import re
import sys
from importlib import metadata
from pathlib import Path

import pytest

import mpmbench
from mpmbench.bench.variant import variants
from mpmbench.bench.versions.libraries import OF_BUILT_INS
from mpmbench.bench.versions.sources import mentions_in
from mpmbench.hooks.registry import Registry, discover
from tests.support import LINE, ROOT, plugin

MINE = "def mine(instance, context):\n    {}\n    return Solution(loud(instance))\n"


@pytest.fixture(autouse=True)
def imports_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    yield
    for name in ("tuning", "deep", "shelf"):
        sys.modules.pop(name, None)


def write(path, text=""):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    importlib.invalidate_caches()


def variant(choice, *files):
    return variants(choice, discover(files) if files else Registry())[0]


def install(name, version, requires="", folder="libraries"):
    about = f"{folder}/{name}_dist-1.dist-info"
    write(f"{folder}/{name}.py")
    write(f"{about}/METADATA", f"Name: {name}-dist\nVersion: {version}\n{requires}")
    write(f"{about}/RECORD", f"{name}.py,sha256=abc,0\n")
    if (path := str(Path(folder).resolve())) not in sys.path:
        sys.path.append(path)
    return about


@pytest.mark.parametrize(
    "script",
    [
        "from tuning import factor\ndef mine(instance, context): return factor()",
        "import tuning\ndef inner(): return tuning.factor()\ndef mine(instance, context): return inner()",
        "def mine(instance, context):\n    def inner():\n        import tuning\n    return inner()",
        "from tuning import Knob\nknobs = [Knob()]\ndef mine(instance, context): return knobs",
    ],
)
def test_a_script_function_follows_the_modules_it_calls_and_no_others(script):
    write("tuning.py", "def factor():\n    import deep.inside\nclass Knob: pass")
    for file in ("deep/inside.py", "unused.py"):
        write(file)
    exec(script, namespace := {"__name__": "__main__"})
    before = variant(namespace["mine"]).code
    write("unused.py", "# edited")
    assert variant(namespace["mine"]).code == before
    write("deep/inside.py", "# edited")
    assert variant(namespace["mine"]).code != before


def test_a_program_follows_the_imports_of_its_script_and_its_declared_files():
    write("far/solver", "#!/usr/bin/env python3\nimport tuning")
    write("far/tuning.py", "from deep import inside")
    for file in ("far/deep/inside.py", "table.dat"):
        write(file)
    Path("far/solver").chmod(0o755)
    codes = []
    for edited in ("unrelated.py", "far/deep/inside.py", "table.dat"):
        write(edited, "# edited")
        codes.append(variant(mpmbench.executable("outside", "far/solver", files=["table.dat"])).code)
    assert len(set(codes)) == 3


@pytest.mark.parametrize(
    ("line", "unwatched"),
    [
        ("import json, numpy", []),
        ("importlib.import_module(name)", ["modules"]),
        ("import sys; sys.path.append('far'); import elsewhere", ["modules"]),
        ("np.load('weights.npy')", ["files"]),
        ("import subprocess", ["programs"]),
        ("os.environ['TRIES']", ["environment"]),
    ],
)
def test_what_cannot_be_followed_is_named(line, unwatched):
    exec(f"def mine(instance, context): {line}", namespace := {"__name__": "__main__"})
    assert [text.split()[0] for text in variant(namespace["mine"]).unwatched] == unwatched


def test_reusing_a_program_comes_with_a_warning():
    write("solver.sh", """. ./power.sh; echo "{\\"powers\\": [$POWER, 0, 0, 0]}" """)
    write("power.sh", "POWER=16")
    program = mpmbench.executable("shell", "sh solver.sh")
    mpmbench.run(program, LINE, store="s.sqlite")
    with pytest.warns(UserWarning, match="results of shell are reused.*its program loads"):
        assert mpmbench.run(program, LINE, store="s.sqlite")[0].reused


def test_an_upgrade_of_a_library_or_of_what_it_requires_is_noticed(capsys):
    def run():
        return mpmbench.run("mine", LINE, store="s.sqlite", plugins=plugin(MINE.format("import shelf")))[0]

    install("shelf", "1.0", "Requires-Dist: plank-dist (>=1)\nRequires-Dist: scipy; extra == 'all'")
    install("plank", "1.0")
    first = run()
    assert first.libraries.keys() == {"python", "mpmbench", "numpy", "shelf-dist", "plank-dist"}
    assert run().reused
    install("plank", "1.1")
    second = run()
    assert (second.reused, second.libraries["plank-dist"], second.code) == (False, "1.1", first.code)
    assert "plank-dist 1.1 (was 1.0)" in capsys.readouterr().err


def test_a_library_from_a_folder_changes_with_its_files():
    about, file = install("shelf", "1.0"), plugin(MINE.format("import shelf"))
    write(f"{about}/direct_url.json", "{}")
    before = variant("mine", file).libraries
    write(f"{about}/RECORD", "shelf.py,sha256=other,0\n")
    assert variant("mine", file).libraries != before


def test_the_libraries_of_the_built_ins_are_all_listed():
    modules = {m for file in ROOT.glob("mpmbench/algorithms/**/*.py") for m in mentions_in(file.read_bytes()).modules}
    used = {module.partition(".")[0] for module in modules} - set(sys.stdlib_module_names)
    assert used - {"networkx", "distributed", "dask", "psutil"} <= set(OF_BUILT_INS)  # those do none of the solving
    assert variants("bip", discover())[0].libraries["scipy"] == metadata.version("scipy")


def test_an_edit_while_the_command_runs_is_not_stored_under_the_old_code():
    write("tuning.py")
    edit = "open('tuning.py', 'a').write('#'); import tuning"
    records = mpmbench.run("mine", LINE, repeats=2, plugins=plugin(MINE.format(edit)))
    assert [record.status for record in records] == ["error", "error"]
    assert re.search("tuning.py changed while.*another copy of the code", " ".join(r.message for r in records))


def test_plugins_of_one_name_each_get_the_modules_beside_them():
    files = []
    for name, power in (("a", 16), ("b", 17)):
        write(f"{name}/tuning.py", f"POWER_{name} = {power}")
        body = f"from tuning import POWER_{name} as P\ndef {name}(instance, context): return Solution([P, 0, 0, 0])"
        files.append(plugin(body, f"{name}/plugin.py"))
    with pytest.warns(UserWarning, match="b/plugin.py reuses the algorithm name 'shout'; the one from a/plugin.py"):
        assert [record.cost for record in mpmbench.run("a,b", LINE, plugins=files)] == [16, 17]


def test_an_edit_that_keeps_size_and_time_does_not_run_as_old_bytecode():
    file = plugin("def mine(instance, context):\n    import tuning\n    return Solution([tuning.POWER, 0, 0, 0])")
    write("tuning.py", "POWER = 16")
    cached, before = py_compile.compile("tuning.py"), Path("tuning.py").stat()
    os.utime(cached, (0, 0))
    write("tuning.py", "POWER = 17")
    os.utime("tuning.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert mpmbench.run("mine", LINE, plugins=file)[0].cost == 17
