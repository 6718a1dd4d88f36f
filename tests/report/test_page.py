"""The report in a real browser that has no network."""

import json
import re

import geopandas as gpd
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import mobirisk
from kit import recordings, regions, towns

MARKUP = "</script><b id=bold>$x^$ & {{ 7*7 }}"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, osm = tmp_path_factory.mktemp("report"), towns.lattice()
    for _, tags in osm.ways:
        tags.update({"name": MARKUP} if "name" in tags else {})
    changes = {"days": 4, "closures.cells": [4]}
    return (
        towns.run(towns.write_scenario(folder, osm), folder / "r", changes, until=None).folder
        / "report.html"
    )


def picture(browser):
    return browser.execute_script("return document.querySelector('#map canvas').toDataURL()")


def settle(browser):
    browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")


def test_the_slider_and_play_change_the_map_without_an_error(browser, report):
    browser.get(report.as_uri())
    slider, when = browser.find_element(By.ID, "time"), browser.find_element(By.ID, "when")
    slider.send_keys(Keys.HOME)
    settle(browser)
    first = picture(browser)
    slider.send_keys(Keys.ARROW_RIGHT)
    settle(browser)
    assert (when.text, picture(browser) != first) == ("Day 0, 12:00–24:00", True)
    slider.send_keys(Keys.ARROW_LEFT)
    browser.find_element(By.ID, "play").click()
    WebDriverWait(browser, 10, 0.05).until(lambda _: when.text.startswith("Day 1"))
    assert browser.execute_script("return [...document.images].every((i) => i.naturalWidth > 0)")
    assert browser.get_log("browser") == []


def test_names_stay_text_on_the_page_and_on_hover(browser, report):
    browser.get(report.as_uri())
    ActionChains(browser).move_to_element(browser.find_element(By.ID, "map")).perform()
    tip = WebDriverWait(browser, 10, 0.05).until(
        lambda b: b.find_element(By.CLASS_NAME, "leaflet-tooltip").text
    )
    assert MARKUP in tip
    assert MARKUP in browser.find_element(By.CLASS_NAME, "spots").text
    assert browser.find_elements(By.ID, "bold") == []


def test_the_page_fits_a_phone(browser, report):
    size = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(report.as_uri())
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 360


def test_the_page_has_the_costs_and_the_credit_and_the_risk_opens_as_a_layer(report):
    text = report.read_text(encoding="utf-8")
    for words in ("minutes of detour", "OpenStreetMap contributors", "epidemic.r0", "eclipse-sumo"):
        assert words in text
    assert str(report.parents[1]) not in text
    layer = gpd.read_file(report.with_name("risk.gpkg"))
    assert (len(layer), layer.crs.to_epsg(), layer["share"].sum()) == (9, 32630, pytest.approx(1))


def test_real_people_are_not_named_and_small_groups_are_hidden(browser, tmp_path):
    groups = {"hall": range(5), "booth": range(4)}
    log = "a,b,start,duration_s,place\n" + "".join(
        f"secret0,secret{k},{day * 86_400},60,{place}\n"
        for day in range(3)
        for place, ks in groups.items()
        for k in ks[1:]
    ).replace("0,60,booth", "1,90,booth")
    (tmp_path / "cases.csv").write_text(
        "id,date,status\nsecret1,1,confirmed\nsecret9,1,confirmed\n"
    )
    results = recordings.run(
        tmp_path, "contacts", log, {"cases.file": tmp_path / "cases.csv"}, until=None
    )
    text = (results.folder / "report.html").read_text(encoding="utf-8")
    atlas = json.loads(re.search(r'id="atlas".*?>(.*?)</script>', text)[1])
    assert "secret" not in text
    assert {atlas["names"][cell] for frame in atlas["frames"] for cell in frame[0]} == {"hall"}
    assert results.hot_spots["name"].tolist() == ["hall"]
    assert set(results.risk.query("observed > 0")["place"]) == {"hall", "booth"}
    browser.get((results.folder / "report.html").as_uri())
    assert browser.get_log("browser") == []


@pytest.mark.slow
def test_choosing_a_plan_by_keyboard_changes_the_curves_and_the_map(
    browser, indoor_town, indoor_folder
):
    changes = {"advice.realisations": 5, "days": 20, "advice.actions": ["close", "ventilate"]}
    results = mobirisk.advise(indoor_town, budget=9, set=changes, output=indoor_folder, workers=1)
    size = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get((results.folder / "report.html").as_uri())

    def shown():
        settle(browser)
        return browser.execute_script(
            "return [document.querySelector('#where canvas').toDataURL(),"
            "document.querySelector('#plan-curves').innerHTML]"
        )

    nothing = browser.find_element(By.CSS_SELECTOR, "#plans input")
    nothing.click()
    before = shown()
    nothing.send_keys(Keys.ARROW_DOWN)
    assert all(one != other for one, other in zip(before, shown(), strict=True))
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 360
    assert re.search(r"The \w+ <b>\d</b>", browser.find_element(By.CLASS_NAME, "venues").text)
    assert browser.get_log("browser") == []


def test_the_map_of_areas_moves_through_the_weeks_to_the_outlook(browser, tmp_path):
    scenario = regions.write_scenario(
        tmp_path, regions.counts(risk={"007": 3}), regions.layer(name=MARKUP)
    )
    browser.get((towns.run(scenario, tmp_path / "r", until=None).folder / "report.html").as_uri())
    settle(browser)
    outlook = picture(browser), browser.find_element(By.ID, "when").text
    browser.find_element(By.ID, "time").send_keys(Keys.HOME)
    settle(browser)
    assert (picture(browser) != outlook[0], outlook[1]) == (True, "Week from 2026-05-25: outlook")
    assert f"{MARKUP} (007)" in browser.find_element(By.CLASS_NAME, "areas").text
    assert browser.get_log("browser") == []
