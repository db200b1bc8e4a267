import datetime
import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coneflow


def command(*words):
    return subprocess.run(["coneflow", *map(str, words)], capture_output=True, text=True, check=False)


def without_times(result):
    if isinstance(result, dict):
        return {key: without_times(value) for key, value in result.items() if key != "seconds"}
    return [without_times(item) for item in result] if isinstance(result, list) else result


def untimed(text):
    return [line for line in text.rstrip().splitlines() if not re.search(r"\d m?s\b", line)]


def test_every_command_is_a_function_and_every_flag_a_keyword():
    listed = command("--help").stdout.split("Available Commands:")[1].split("Flags:")[0]
    names = set(re.findall(r"^  (\S+)", listed, re.MULTILINE)) - {"help", "completion"}
    assert {"solve", "batch"} <= names
    for name in names:
        function = getattr(coneflow, name)
        flags = re.findall(r"^ +(?:-\w, )?--([\w-]+)", command(name, "--help").stdout.split("Flags:")[1], re.MULTILINE)
        parameters = inspect.signature(function).parameters
        for keyword in {flag.replace("-", "_") for flag in flags} - {"help"}:
            assert parameters[keyword].annotation is not inspect.Parameter.empty
            assert f"{keyword}: " in function.__doc__


@pytest.mark.filterwarnings("ignore::coneflow.ConeflowWarning")
@pytest.mark.parametrize(
    ("name", "file", "keywords"),
    [
        (
            "solve",
            "mesh.m",
            {"gap": 0.5, "outages": True, "scenario": "gen:3", "shed": 900, "duals": True, "lifted": True},
        ),
        ("pf", "mesh.m", {}),
        ("info", "mesh.m", {}),
        ("hosting", "feeder.m", {}),
        ("screen", "mesh.m", {}),
        ("secure", "mesh.m", {"emergency": 120, "shed": 1000, "relaxation": "bfm"}),
        ("schedule", "feeder.m", {"devices": "devices.csv", "periods": "solar-day.csv", "storage": "battery.csv"}),
        ("pf", "unbalanced.dss", {}),
        ("info", "unbalanced.dss", {}),
        ("solve", "unbalanced.dss", {"devices": "unbalanced-devices.csv"}),
        ("hosting", "unbalanced.dss", {}),
    ],
)
def test_a_result_is_what_the_command_prints(examples, monkeypatch, name, file, keywords):
    monkeypatch.chdir(examples)
    flags = [f"--{keyword}={value}" for keyword, value in keywords.items()]
    result = getattr(coneflow, name)(file, **keywords)
    printed = json.loads(command(name, file, "--json", *flags).stdout)
    assert without_times(result.to_dict()) == without_times(printed)
    for key, value in printed.items():
        if isinstance(value, list):
            assert len(getattr(result, key)) == len(value)
        elif not isinstance(value, dict) and key != "seconds":
            assert getattr(result, key) == value
    if name != "info":
        assert untimed(str(result)) == untimed(command(name, file, *flags).stdout)
        assert "srcdoc" in result._repr_html_() or (name, file) == ("pf", "mesh.m")


def test_periods_and_outages_from_dataframes(mesh, case):
    periods = pd.DataFrame({"scale": [0.6, 1.0]}, index=["night", "day"])
    storage = pd.DataFrame({"bus": [5], "power": [20], "energy": [40]})
    r = coneflow.schedule(case, periods=periods, storage=storage)
    assert list(r.ac.periods.index) == ["night", "day"]
    assert r.ac.periods.loc["night"].storage.charge[1] > 1
    assert pd.concat(r.ac.periods.buses.to_dict()).vm["day", 5] == r.ac.periods.loc["day"].buses.vm[5]

    outages = pd.DataFrame({"branch_out": [7, None], "gen_out": [None, 3]}, index=["line", "unit"])
    assert list(coneflow.screen(case, contingencies=outages).outages.index) == ["line", "unit"]
    r = coneflow.secure(case, contingencies=outages, emergency=150, shed=1000, all_states=True)
    assert set(r.ac.outages.index) == {"line", "unit"}
    assert r.to_ppc()["gen"][0, 1] == r.ac.generators.pg[1]


def test_a_three_phase_feeder(examples):
    feeder = examples / "unbalanced.dss"
    flow = coneflow.pf(feeder)
    assert flow.nodes.index.names == ["bus", "phase"]
    with pytest.raises(coneflow.Error, match="no solved case"):
        flow.to_ppc()
    with pytest.raises(coneflow.Error, match="three-phase"):
        coneflow.read(feeder)
    shed = coneflow.solve(feeder, vmin=0.985, shed=5, duals=True)
    assert shed.ac.nodes.shed.sum() == pytest.approx(shed.ac.shortage.shed)
    assert len(shed.ac.duals) > len(shed.ac.nodes)
    day = coneflow.schedule(
        feeder, periods=examples / "unbalanced-day.csv", devices=examples / "unbalanced-devices.csv"
    )
    assert (day.ac.periods.objective * day.ac.periods.hours).sum() == pytest.approx(day.ac.objective)
    b = coneflow.batch(feeder, out="samples", sample=2, save="all", vmin=0.9, vmax=1.1)
    assert list(b.nodes.loc[2].index) == list(flow.nodes.index)
    assert list(b.feeder_branches.loc[2].index) == list(flow.branches.index)


def test_tables_are_indexed_by_bus_or_row(mesh, case):
    r = coneflow.solve(mesh, relaxation="chordal", time_limit=datetime.timedelta(minutes=1), tol=np.float64(1e-7))
    assert (r.status, r.relaxation) == ("optimal", "chordal")
    assert r.lower_bound <= r.ac.objective
    assert list(r.ac.buses.index) == list(case["bus"][:, 0])
    assert list(r.ac.generators.index) == list(range(1, len(case["gen"]) + 1))
    assert r.ac.buses.price_p.dtype == float
    assert r.ac.dc_lines.empty
    assert "pf" in r.ac.dc_lines
    assert "lower_bound" in dir(r)
    with pytest.raises(AttributeError, match="lower_bound"):
        _ = r.lowerbound


def test_a_dict_is_the_same_case_as_its_file(mesh, case):
    from_file = coneflow.solve(mesh)
    assert coneflow.solve(case).ac.to_dict() == from_file.ac.to_dict()
    powermodels = json.loads(coneflow.convert(case, "-", json=True))
    assert coneflow.solve(powermodels).ac.objective == pytest.approx(from_file.ac.objective, rel=1e-9)
    coneflow.convert(case, "again.m")
    np.testing.assert_equal(coneflow.read("again.m"), case)


def test_dicts_as_other_tools_make_them(case):
    expected = coneflow.solve(case).ac.objective
    case["bus"][:, 0] -= 1
    case["gen"][:, 0] -= 1
    case["branch"][:, :2] -= 1
    case |= {
        "version": 2,
        "baseMVA": np.int64(case["baseMVA"]),
        "bus": pd.DataFrame(case["bus"]),
        "gen": case["gen"].tolist(),
        "branch": np.asfortranarray(case["branch"].astype(complex)),
        "bus_name": [f"Zürich's {i}" for i in range(len(case["bus"]))],
        "svc": np.empty((0, 11)),
        "internal": {"Ybus": object()},
    }
    r = coneflow.solve(case)
    assert r.ac.objective == pytest.approx(expected, rel=1e-9)
    assert r.ac.buses.index[0] == 0
    assert r.to_ppc()["bus_name"] == case["bus_name"]


def test_no_part_of_a_dict_is_dropped_in_silence(case):
    with pytest.raises(coneflow.Error, match="userfcn"):
        coneflow.solve(case | {"userfcn": [print]})
    with pytest.warns(coneflow.ConeflowWarning, match="mystery") as caught:
        coneflow.solve(case | {"mystery": np.ones(3)})
    assert caught[0].filename == __file__
    with pytest.raises(coneflow.Error, match=r"the case dict.*mpc\.branch.*complex"):
        coneflow.solve(case | {"branch": case["branch"] * (1 + 1j)})
    with pytest.raises(coneflow.Error, match=r"mpc\.gen"):
        coneflow.solve(case | {"gen": [[1, 2, 3], [4]]})


def test_the_solved_case_holds_the_point(case):
    r = coneflow.solve(case)
    case["bus"][:, 2] = 0  # the result keeps the case as it was
    solved = pickle.loads(pickle.dumps(r)).to_ppc()
    np.testing.assert_array_equal(solved["bus"][:, 7], r.ac.buses.vm)
    np.testing.assert_array_equal(solved["bus"][:, 13], r.ac.buses.price_p)
    assert solved["f"] == r.ac.objective
    flow = coneflow.pf(solved)
    np.testing.assert_allclose(flow.buses.va, r.ac.buses.va, atol=1e-4)
    np.testing.assert_allclose(flow.to_ppc()["branch"][:, 13:17], solved["branch"][:, 13:17], atol=1e-3)


def test_a_notebook_shows_the_report(case):
    case["bus_name"] = ['"><script>alert(1)</script>'] * len(case["bus"])
    r = coneflow.solve(case)
    assert r.to_html().lower().startswith("<!doctype html>")
    assert "<script>alert" not in r.to_html()
    assert re.fullmatch(r'<iframe srcdoc="[^"<]+"[^<]*></iframe>', r._repr_html_())
    assert coneflow.info(case)._repr_html_().startswith("<pre>")


def test_an_infeasible_case_is_a_result(case):
    case["bus"][:, 2] *= 10
    r = coneflow.solve(case)
    assert (r.status, r.ac, r.gap) == ("infeasible", None, None)
    with pytest.raises(coneflow.Error, match="no solved case"):
        r.to_ppc()


def test_errors_have_the_message_of_the_command(mesh):
    with pytest.raises(coneflow.Error) as caught:
        coneflow.solve("-absent.m")
    assert f"coneflow: {caught.value}\n" == command("solve", "--", "-absent.m").stderr
    with pytest.raises(coneflow.UsageError, match="must be one of"):
        coneflow.solve(mesh, relaxation="conic")
    with pytest.raises(TypeError):
        coneflow.solve(None)
    with pytest.raises(TypeError, match="tol"):
        coneflow.solve(mesh, tol=object())


def test_files_are_written_where_python_is(mesh):
    coneflow.solve(mesh, output=["a, b.json", Path("c.html")])
    assert coneflow.export(mesh, output="mesh.cbf", relaxation="bfm") is None
    assert sorted(file.name for file in Path().iterdir()) == ["a, b.json", "c.html", "mesh.cbf"]
    assert len(json.loads(Path("a, b.json").read_text())["ac"]["buses"]) == 16


@pytest.mark.filterwarnings("ignore:.*inventing losses")
def test_a_table_may_be_a_dataframe(examples):
    feeder, devices = examples / "feeder.m", examples / "devices.csv"
    expected = coneflow.solve(feeder, devices=devices).ac.to_dict()
    assert coneflow.solve(feeder, devices=pd.read_csv(devices).set_index("bus")).ac.to_dict() == expected
    assert list(coneflow.hosting(feeder, buses=np.array([10.0, 13.0])).buses.index) == [10, 13]


def test_scenarios_from_a_dataframe(case):
    hours = pd.date_range("2030-01-01", periods=3, freq="60min")
    table = pd.DataFrame({"scale": [None, 0.9, 0.5], "gen_out": [None, None, 3], "branch_out": [[], [4, 7], []]}, hours)
    b = coneflow.batch(case, out="day", scenarios=table, save=["voltages", "dispatch"])
    assert list(pd.to_datetime(b.results.id)) == list(hours)
    assert list(b.results.branch_out) == ["", "4 7", ""]
    assert list(b.results.gen_out) == ["", "", "3"]
    assert b.results.ac_objective[1] == pytest.approx(coneflow.solve(case).ac.objective, rel=1e-6)
    np.testing.assert_array_equal(b.buses.loc[3].pd, case["bus"][:, 2] * 0.5)
    assert list(b.generators.loc[3].index) == [1, 2, 4, 5]
    np.testing.assert_equal(b.to_ppc(), case)
    with pytest.raises(coneflow.Error, match="no table branches"):
        _ = b.branches
    with pytest.raises(coneflow.Error, match=r"DataFrame scenarios.*pd:99"):
        coneflow.batch(case, out="other", scenarios=pd.DataFrame({"pd:99": [1]}))


def test_duals_and_lifted_values(mesh):
    limits = pd.DataFrame({"expression": ["pf:1 + 0.5*pf:2"], "max": [150]}, pd.Index(["north"], name="name"))
    b = coneflow.batch(mesh, out="samples", sample=2, save=["duals", "lifted"], constraints=limits, shed=500)
    balances = b.duals.query("kind == 'balance_p'")
    np.testing.assert_allclose(balances.price, b.buses.price_p)
    np.testing.assert_allclose(b.lifted_buses.w, b.buses.relaxed_vm**2)
    assert b.dc_lines.empty
    assert b.cliques.eigenvalue[2, 1, 1] > 1
    assert list(b.constraints.name) == ["north", "north"]
    r = coneflow.solve(mesh, sample=2, scenario=2, constraints=limits, shed=500)
    assert r.ac.constraints.price["north"] == pytest.approx(b.constraints.price[2, 1], rel=1e-3)
    assert r.ac.buses.shed.sum() == pytest.approx(b.results.shed[2], abs=1e-3)


def test_a_batch_in_shards(mesh):
    flags = {"out": "samples", "sample": 7, "load_factor": (0.7, 2.5), "no_ac": True, "relaxation": "bfm"}
    assert coneflow.batch(mesh, shard=(1, 2), **flags).missing == 4
    with pytest.raises(coneflow.Error, match="incomplete"):
        coneflow.merge("samples")
    coneflow.batch(mesh, shard="0/2", **flags)
    b = coneflow.merge("samples", csv="rows.csv")
    rows = pd.read_csv("rows.csv", index_col="scenario", float_precision="round_trip")
    assert set(b.statuses) == {"optimal", "infeasible"}
    for column in ("status", "lower_bound", "exact", "iterations"):
        pd.testing.assert_series_equal(b.results[column], rows[column])
    assert b.checksum in str(b)
    assert "srcdoc" in b._repr_html_()


def test_bench_and_solvers(mesh, case):
    assert coneflow.solvers().available["native"]
    rows = coneflow.bench([mesh, case], out="bench", solvers="native", repeats=1).rows
    assert list(rows.status) == ["optimal", "optimal"]


def test_the_example(examples):
    script = examples / "prices.py"
    assert len(script.read_text().splitlines()) < 40
    output = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout
    assert float(re.search(r"1000 scenarios: the fit is off by ([\d.]+)", output)[1]) < 2
    assert Path("prices.png").stat().st_size > 10_000
