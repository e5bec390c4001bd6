"""A stored result goes stale when the code that computes it changes, and only then."""

import ast

import grimp

from ride.pipelines.engine import code_version
from ride.pipelines.engine.code_version import modules_behind
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.status import all_stages
from support.package import EditablePackage
from support.paths import ROOT

SHOWING = ("ride.errors", "ride.pipelines.options", "ride.pipelines.results", "ride.pipelines.wording")


def test_only_a_change_to_computing_code_makes_a_stage_stale(city, tmp_path):
    package = EditablePackage(tmp_path / "edited")
    package.json("price")

    def stale_after_editing(*names):
        for name in names:
            package.append(name, "\nEDITED = True\n")
        return {stage["stage"] for stage in package.json("status")["stages"] if stage["state"] == "stale"}

    showing = ("pipelines/report/page/charts.py", "pipelines/report/welfare.py", "pipelines/wording/common.py")
    assert stale_after_editing(*showing, "cli/terminal.py", "cli/prices.py", "solvers/pooling/pairs.py") == set()
    assert stale_after_editing("solvers/network/optimum.py") == {"price:optimal", "price:surge"}
    assert stale_after_editing("solvers/demand/smoothing.py") == {"fit", "price:optimal", "price:surge"}


def test_the_modules_behind_a_stage_are_those_that_an_import_graph_finds(tmp_path):
    graph = grimp.build_graph("ride", exclude_type_checking_imports=True, cache_dir=None)
    for module in [module for module in graph.modules if module.startswith(SHOWING)]:
        graph.remove_module(module)
    for stage in all_stages(Workspace(tmp_path)):
        found = set(stage.modules).union(*map(graph.find_upstream_modules, stage.modules))
        assert modules_behind(*stage.modules) == {module for module in found if not graph.find_children(module)}


def test_no_package_below_the_top_computes_anything_in_its_init():
    for path in [*ROOT.glob("ride/[!c]*/**/__init__.py")]:
        assert len(ast.parse(path.read_text()).body) == 1, path


def test_every_form_of_import_is_found(monkeypatch):
    source = b"import ride.b\n\n\ndef f():\n    from . import c\n    from .d import (\n  e,\n)\n\n\nX = 'from ride.f'\n"
    sources = {"ride.a": source, **dict.fromkeys(("ride.b", "ride.c", "ride.d", "ride.f"), b"Y = 1")}
    monkeypatch.setattr(code_version, "_source", lambda module: sources.get(module, b""))
    assert modules_behind("ride.a") == {"ride.a", "ride.b", "ride.c", "ride.d"}
