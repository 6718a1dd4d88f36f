"""Advice where one venue is to blame, and where none is."""

import math

import pytest

import mobirisk
from kit import towns
from mobirisk import InputError

QUICK = {"advice.realisations": 20, "advice.actions": ["close", "cap"], "days": 40}


def advise(folder, rows, budget, actions):
    """Advise a town whose eight bars have some floor areas and air changes."""
    osm = towns.lattice()
    for k in range(8):
        osm.node((20 + 35 * k, 150), amenity="bar", name=f"Bar {k}")
    town = towns.write_scenario(folder, osm, towns.INDOORS)
    (folder / "venues.csv").write_text(
        "name,floor_m2,ach\n" + "".join(f"Bar {k},{row}\n" for k, row in enumerate(rows))
    )
    changes = QUICK | {"indoors.venues_file": folder / "venues.csv", "mobility.people": 1000}
    changes["advice.actions"] = actions
    changes |= {
        "advice.exclude_kinds": [
            "care_home",
            "office",
            "school",
            "gym",
            "restaurant",
            "shop",
            "supermarket",
            "worship",
        ]
    }
    return mobirisk.advise(town, budget=budget, set=changes, output=folder / "r", workers=1)


@pytest.mark.slow
def test_it_finds_the_packed_airless_venue_and_the_advice_can_be_followed(tmp_path):
    results = advise(tmp_path, ["40,0" if k == 3 else "5,40" for k in range(8)], 0.13, ["close"])
    plans = results.advice.set_index("plan")
    (chosen,) = plans[plans["chosen"]].itertuples()
    assert "Bar 3" in chosen.description
    assert chosen.cost_h <= 0.13
    assert chosen.averted_low > max(0, plans.loc["even", "averted"])
    # The plan has one measure, so that adds all that the plan averts and costs.
    (measure,) = results.measures.itertuples()
    assert (measure.measure, measure.where) == (
        "Close or stop",
        chosen.description.removeprefix("close "),
    )
    assert measure.cost_h == pytest.approx(chosen.cost_h)
    assert measure.adds_low < chosen.averted < measure.adds_high
    again = towns.run(
        results.folder / "advised.toml",
        results.folder,
        {"epidemic.realisations": 20},
        until="policies",
    )
    infected = again.summary.pivot(index="realisation", columns="model", values="infected")
    averted = infected["airborne"] - infected["policies"]
    # Both means are noisy. A 95% interval is about four standard errors wide.
    error = math.hypot(averted.sem(), (chosen.averted_high - chosen.averted_low) / 4)
    assert averted.mean() == pytest.approx(chosen.averted, abs=3 * error)
    assert averted.mean() > 2 * averted.sem()


@pytest.mark.slow
def test_among_venues_that_are_alike_it_claims_no_gain(tmp_path):
    results = advise(tmp_path, ["15,1"] * 8, 0.1, ["close", "cap"])
    assert "by_venue" not in set(results.advice.query("chosen")["plan"])
    assert "Choosing single venues averts" not in (results.folder / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_where_nothing_spreads_it_advises_nothing(indoor_town, indoor_folder):
    changes = QUICK | {"disease.quanta_per_h": 0, "days": 5, "advice.realisations": 5}
    results = mobirisk.advise(indoor_town, budget=3, set=changes, output=indoor_folder, workers=1)
    assert results.advice.query("chosen")["plan"].tolist() == ["none"]
    assert "policies" not in (results.folder / "advised.toml").read_text()
    assert "Nothing that was tried" in (results.folder / "report.html").read_text(encoding="utf-8")


def test_it_needs_rooms_and_a_budget(town, indoor_town, tmp_path):
    with pytest.raises(InputError, match="indoors"):
        mobirisk.advise(town, budget=3, output=tmp_path / "a")
    with pytest.raises(InputError, match="budget"):
        mobirisk.advise(indoor_town, budget=-1, output=tmp_path / "b")
