"""What a job on a cluster is handed. `tests/workflow/slurm_sweep.sh` tries it on a real SLURM."""

import json
import shlex
import sys
from collections import OrderedDict
from datetime import date
from types import SimpleNamespace

from codefault.plan import cluster
from codefault.storage import PERMIT


def test_a_job_sees_the_config_as_the_run_began_with_it(monkeypatch):
    monkeypatch.setenv(PERMIT, "")
    began = {"distress": OrderedDict(derive={"b": "1", "a": "b"}, as_of=date(2012, 1, 31))}
    edited = {"seed": 5, "distress": {"derive": {"c": "2"}}}
    in_a_job = SimpleNamespace(is_main_process=False, overwrite_configfiles=["permit"])
    seen = cluster.config_in_force(in_a_job, {**edited, **json.loads(cluster.frozen(began))})
    assert seen == began
    assert list(seen["distress"]["derive"]) == ["b", "a"]


def test_pythons_path_may_hold_a_space(monkeypatch):
    executor = cluster.RealExecutor
    monkeypatch.setattr(executor, "format_job_exec", executor.format_job_exec)
    monkeypatch.setattr(sys, "executable", "/an install/python")
    monkeypatch.setattr(cluster, "_JOB_COMMAND", lambda *_: f"{sys.executable} -m snakemake")
    cluster.quote_interpreter()
    assert shlex.split(executor.format_job_exec(None, None))[0] == "/an install/python"


def test_each_retry_asks_for_more():
    def declared(value):
        return SimpleNamespace(evaluate=lambda *_, **__: SimpleNamespace(value=value))

    resources = {"mem_mb": declared(1000), "runtime": declared(10)}
    rule = SimpleNamespace(params={"step": "a:b"}, input=[], output=["a"], resources=resources)
    rule.priority = 0
    cluster.adapt_rules(SimpleNamespace(rules=[rule], local_exec=False))
    assert [resources["mem_mb"](None, [], n, 1) for n in (1, 2, 3)] == [1500, 2500, 3500]
    assert [resources["runtime"](None, [], n, 1) for n in (1, 2, 3)] == [10, 20, 30]
