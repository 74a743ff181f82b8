"""A user's program, written against the first release. It is never brought up to date."""

import json
import subprocess
import sys
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import parabayes as pb

warnings.simplefilter("ignore", pb.ParabayesWarning)


def figure(results, quantity, method):
    rows = results[(results["quantity"] == quantity) & (results["method"] == method)]
    return rows[rows["group"].isna()].iloc[0]["estimate"]


pb.load("tahiti").to_frame().to_csv("survey.csv", index=False)
table = pb.read_counts("survey.csv", columns={"count": "count"})
assert isinstance(table, pb.Counts)
assert (table.hosts, len(table.groups)) == (2169, 11)

model = pb.Truncated(priors={"k": "LogNormal(mu=0, sigma=1.5)"})
assert pb.Truncated.from_json(model.to_json()) == model
assert round(figure(pb.classical(model, table), "k", "ml"), 4) == 0.2154

pb.fit(model, table, seed=1, draws=300, chains=2).save("common.nc")
run = pb.open_run("common.nc")
assert run.seed == run.settings.seed == 1
assert run.diagnostics.divergences == 0
assert run.idata["posterior"]["positive_mean"].dims == ("chain", "draw", "group")
summary = run.summary(interval=0.9, k_above=0.3)
assert 0.19 < figure(summary, "k", "bayes") < 0.23
assert figure(summary, "k_above", "bayes") < 0.01
assert figure(summary, "missed", "bayes") > 0
assert figure(pb.check(run), "ppp_ones", "bayes") > 0.95

by_period = pb.fit(replace(model, k="by:period"), table, seed=1, draws=300, chains=2)
assert by_period.idata["posterior"]["k"].dims == ("chain", "draw", "level")
assert {"k_ratio", "k_lower", "levels_p"} <= set(by_period.summary()["quantity"])
assert set(pb.compare({"one": run, "two": by_period})["run"].dropna()) == {"one", "two"}
assert pb.simulate(run, seed=2).hosts == 2169
pb.plots.k_forest(run).savefig("forest.png")
assert round(float(pb.dynamics.endemic_level(2.0, 1.0)), 6) == 0.5


@dataclass(frozen=True, kw_only=True)
class Mine(pb.Complete):
    family: str = "geometric"


assert "mean_median" in Mine().build(pb.load("ingestion")).named_vars

try:
    pb.classical(pb.ZeroInflated(), table)
except pb.InputError:
    pass
else:
    raise AssertionError("a table with no zeros was taken for one with true negatives")

Path("plan.toml").write_text(
    'seed = 1\n[[run]]\nmodel = "truncated"\ndata = "survey.csv"\nk = 0.3\ndraws = 200\n'
)
assert "detection" in set(pb.batch("plan.toml", "batch", workers=1)["quantity"])

command = [sys.executable, "-m", "parabayes", "summary", "common.nc", "--format", "json"]
printed = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
assert printed["results"][0]["quantity"] == "k"
assert {"warnings", "diagnostics", "notes"} <= printed.keys()
print("done")
