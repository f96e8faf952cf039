"""Suite files: what they select, and what they say about mistakes."""

import re

import pytest

import bench_qsdp
from bench_qsdp import InputError
from bench_qsdp.runner.planning import Choices, Study
from bench_qsdp.study.suite import built_in_suites, find_suite, read_suite
from tests.runner import kit
from tests.runner.kit import specimen
from tests.runner.specimens import trace_problem

SMALLEST = 'instances = ["theta/1dc.64"]\nsolvers = ["admm"]\n'


def planned(suite, **choices):
    study = Study(suite, Choices(**choices))
    plan = study.plan()
    return plan, [(job.instance.name, job.solver.label) for job in study.jobs(plan)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_ending(tmp_path, encoding):
    text = f'title = "Lovász"\n{SMALLEST}'.replace("\n", "\r\n")
    (tmp_path / "suite.toml").write_bytes(text.encode(encoding))
    assert read_suite(tmp_path / "suite.toml").title == "Lovász"


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("半定规划测试", "gbk"),
        ("我的 SDP 基准", "gbk"),
        ("测试", "gbk"),
        ("半正定値計画のテスト", "cp932"),
        ("性能表", "cp932"),  # two of its bytes are backslashes
        ("Тестовые задачи для решателя", "cp1251"),
        ("Тестовые задачи", "cp1251"),
        ("반정부호 계획 시험", "cp949"),
        ("Kocvara’s set, AÇÃO", "cp1252"),
    ],
)
def test_a_title_in_a_code_page(tmp_path, title, encoding):
    (tmp_path / "suite.toml").write_bytes(f'title = "{title}"\n{SMALLEST}'.encode(encoding))
    assert read_suite(tmp_path / "suite.toml").title == title


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    content = f'title = "Lovász, Kočvara, Müller"\n{SMALLEST}'.encode()
    (tmp_path / "suite.toml").write_bytes(content.replace("ü".encode(), b"\xfc"))
    assert read_suite(tmp_path / "suite.toml").title == "Lovász, Kočvara, Müller"


def test_a_code_page_in_doubt_is_named_where_it_matters(tmp_path):
    (path := tmp_path / "suite.toml").write_bytes(f"# 比较\n{SMALLEST}".encode("gbk"))
    assert read_suite(path).title == ""
    path.write_bytes(f'title = "比较"\n{SMALLEST}'.encode("gbk"))  # also two Korean syllables
    with pytest.raises(InputError, match="its encoding is not UTF-8"):
        read_suite(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"timelimit": 5}, "unknown key 'timelimit'; did you mean 'time_limit'?"),
        ({"reduced": {"seed": 1}}, "reduced: unknown key 'seed'; did you mean 'seeds'?"),
        ({"solvers": ["adm"]}, "unknown solver 'adm'; did you mean 'admm'?"),
        ({"solvers": [{"nam": "admm"}]}, "solvers, entry 1: unknown key 'nam'"),
        ({"solvers": [{"label": "x"}]}, "a solver needs a name or a file"),
        ({"solvers": [3]}, "a table is needed, not 3"),
        ({"solvers": []}, "solvers: the list is empty"),
        ({"solvers": ["admm", "admm"]}, "two solvers are labelled 'admm'"),
        ({"solvers": [{"name": "admm", "options": {"penalti": 1}}]}, "did you mean 'penalty'?"),
        ({"solvers": [specimen("exact", eror=1)]}, "did you mean 'error'?"),
        ({"solvers": [specimen("fails")]}, "missing a required argument: 'fault'"),
        ({"solvers": [specimen("exakt")]}, "did you mean 'exact'?"),
        ({"solvers": ["specimens.py:FAULTS"]}, "is none of these"),
        ({"solvers": ["absent.py"]}, "absent.py: No such file"),
        ({"plugins": ["broken.py"]}, "broken.py, line 2: ZeroDivisionError"),
        ({"instances": ["teta/1dc.64"]}, "did you mean 'theta/1dc.64'?"),
        ({"instances": ["*.dat-s"]}, "no file matches '*.dat-s'"),
        ({"instances": ["truncated.npz"]}, "truncated.npz"),
        ({"instances": [3]}, "entry 1: a name, a path or a table is needed, not 3"),
        ({"instances": [{"file": "a.clq", "knid": "biq"}]}, "did you mean 'kind'?"),
        ({"instances": [{"file": "a.clq", "kind": "cut"}]}, "entry 1, kind: unknown kind"),
        ({"instances": [{"file": "trace/2", "kind": "biq"}]}, "only a file takes a kind"),
        ({"measure": "etta"}, "did you mean 'eta'?"),
        ({"tolerances": [1e-2, 0]}, "tolerances, entry 2: should be greater than 0"),
        ({"time_limit": True}, "time_limit: should be a valid number"),
        ({"repeats": 1.5}, "repeats: should be a valid integer"),
        ({"report": {"tabels": []}}, "did you mean 'tables'?"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, change, message):
    (tmp_path / "broken.py").write_text("\n1 / 0")
    (tmp_path / "truncated.npz").write_bytes(b"PK\3\4")
    with pytest.raises(InputError, match=re.escape(message)):
        kit.run(kit.write_suite(tmp_path, **{"solvers": ["admm"]} | change))
    assert not (tmp_path / "out").exists()


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "suite.toml").write_text(f"{SMALLEST}time_limit =\xa05\n", "utf-8")
    with pytest.raises(InputError, match=r"suite\.toml is not valid TOML.*line 3.*no-break"):
        read_suite(tmp_path / "suite.toml")


def test_an_unknown_suite_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'quick'"):
        find_suite("quik")


@pytest.mark.parametrize("name", built_in_suites())
def test_built_in_suites_are_valid(name):
    assert Study(find_suite(name), Choices(reduced=True)).chosen


def test_paths_start_at_the_suite_and_are_never_absolute_names(tmp_path):
    (tmp_path / "my [own]").mkdir()
    for name, order in (("my [own]/a.dat-s", 2), ("b.npz", 3), ("c.npz", 4)):
        bench_qsdp.save_problem(trace_problem(order), tmp_path / name)
    patterns = ["my [own]/a.dat-s", "b*.npz", "./b.npz", str(tmp_path / "c.npz")]
    plan, _ = planned(kit.write_suite(tmp_path, ["admm"], patterns))
    found = [(info.name, info.n) for info in plan.instances]
    assert found == [("my [own]/a.dat-s", 2), ("b.npz", 3), ("c.npz", 4)]


def test_seeds_repeat_only_random_instances(tmp_path):
    plan, _ = planned(kit.write_suite(tmp_path, ["admm"], ["trace/2", "trace/9"], seeds=3))
    found = [(info.name, info.seed) for info in plan.instances]
    assert found == [("trace/2", None), ("trace/9", 0), ("trace/9@1", 1), ("trace/9@2", 2)]


def test_a_reduced_run_still_lists_the_whole_suite(tmp_path):
    reduced = {"instances": ["*/9", "trace/5"], "time_limit": 3, "tolerances": [0.1], "seeds": 1}
    suite = kit.write_suite(tmp_path, ["admm"], ["trace/2", "trace/9"], seeds=2, reduced=reduced)
    plan, jobs = planned(suite, reduced=True)
    assert [i.name for i in plan.instances] == ["trace/2", "trace/9", "trace/9@1", "trace/5"]
    assert jobs == [("trace/9", "admm"), ("trace/5", "admm")]
    assert (plan.limits.time_limit, plan.tolerances) == (3, [0.1])
    assert planned(suite, reduced=True, time_limit=9)[0].limits.time_limit == 9


def test_narrowing_by_label_by_name_and_beyond_the_suite(tmp_path):
    solvers = [{"name": "admm", "label": "a"}, {"name": "admm", "label": "b", "tolerances": [0.1]}]
    suite = kit.write_suite(tmp_path, solvers, ["trace/*"], tolerances=[1e-3])

    def labels(*names):
        return [label for _, label in planned(suite, solvers=names, instances=["*3"])[1]]

    assert (labels("b"), labels("admm"), labels("sdpnal")) == (["b"], ["a", "b"], ["sdpnal"])
    assert planned(suite)[0].tolerances == [0.1, 1e-3]
    with pytest.raises(InputError, match="unknown instance 'trace/7'"):
        planned(suite, instances=["trace/7"])


def test_repeats_interleave_the_solvers(tmp_path):
    _, jobs = planned(kit.write_suite(tmp_path, ["admm", "sdpnal"], repeats=3))
    assert [label for _, label in jobs] == ["admm", "sdpnal", "sdpnal", "admm", "admm", "sdpnal"]
