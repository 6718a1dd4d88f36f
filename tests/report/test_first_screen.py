"""Every kind of page in a real browser, on a phone and on a laptop."""

import re

import pytest
from selenium.webdriver.common.by import By

import mobirisk
from kit import regions, towns
from kit.series import daily

pytestmark = pytest.mark.slow
QUESTIONS = ["Where we stand", "What comes next", "What to do", "How sure we are"]
SCREENS = {"phone": (360, 740), "laptop": (1280, 900)}
# A setting's key, a backtick or a star, a Greek letter, or one of the manual's abbreviations.
JARGON = r"[a-z_]+\.[a-z_]+|[`*<>_]|[α-ω]|\b(R0|Rt|RR|WIS)\b|S–I"
ADVICE = {"advice.realisations": 5, "disease.hospital_beds": 1}


def streets(folder):
    return towns.run(towns.write_scenario(folder), folder / "r", {"days": 4}, until=None)


def rooms(folder):
    return towns.write_scenario(folder, towns.with_venues(), towns.INDOORS)


def indoors(folder):
    return towns.run(rooms(folder), folder / "r", {"days": 10}, until=None)


def advice(folder):
    return mobirisk.advise(rooms(folder), budget=6, set=ADVICE, output=folder / "r", workers=1)


def counts(folder):
    scenario = mobirisk.init(folder, counts=daily([20 + day + day % 3 * 4 for day in range(40)]))
    return towns.run(scenario, folder / "r", until=None)


def areas(folder):
    scenario = regions.write_scenario(folder, regions.counts(8, risk={"007": 3}))
    return towns.run(scenario, folder / "r", until=None)


def fitted(folder):
    wave = daily([round(3 * 1.05**day) for day in range(35)]).rename(
        columns={"cases": "admissions"}
    )
    changes = ADVICE | {"counts.file": wave, "counts.cumulative": False, "advice.weeks": 4}
    changes |= {"advice.realisations": 15, "advice.test_and_trace": False}
    changes |= {"counts.population": 30_000, "epidemic.first_infected": None, "days": None}
    return mobirisk.advise(rooms(folder), set=changes, output=folder / "r", workers=1)


def readings(folder):
    sweep = {"epidemic.reading": ["capped"]}
    changes = {"days": 4, "epidemic.realisations": 5}
    town = towns.write_scenario(folder)
    return mobirisk.compare(town, sweep=sweep, set=changes, output=folder / "r", workers=1)


@pytest.fixture(scope="module", params=[streets, indoors, advice, counts, areas, fitted, readings])
def page(request, tmp_path_factory):
    results = request.param(tmp_path_factory.mktemp(request.param.__name__))
    (file,) = (each for each in results.files if each.suffix == ".html")
    return request.param, file


def show(browser, file, screen):
    width, height = SCREENS[screen]
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(file.as_uri())


@pytest.mark.parametrize("screen", SCREENS)
def test_a_page_fits_its_screen(browser, page, screen):
    _, file = page
    show(browser, file, screen)
    width, height = SCREENS[screen]
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    pictures = browser.find_elements(By.CSS_SELECTOR, "img, #map, #where")
    assert 0 < max(each.size["height"] for each in pictures) <= height
    assert browser.execute_script("return [...document.images].every((i) => i.naturalWidth > 0)")
    assert browser.get_log("browser") == []


def test_the_first_screen_answers_in_plain_words(browser, page):
    kind, file = page
    show(browser, file, "laptop")
    summary = browser.find_element(By.ID, "summary")
    assert re.findall(JARGON, summary.text) == []
    assert summary.location["y"] + summary.size["height"] <= SCREENS["laptop"][1]
    if kind is readings:
        return
    sections = summary.find_elements(By.TAG_NAME, "section")
    assert [each.text.splitlines()[0] for each in sections] == QUESTIONS
    assert all(len(each.text.splitlines()) > 1 for each in sections)
    if kind in (advice, fitted):
        assert "hours of normal life that the average person loses" in summary.text
        assert len(summary.find_elements(By.CSS_SELECTOR, "#measures tbody tr")) >= 1
        assert re.search("Warning: .* beds run out", summary.text)


def test_the_first_printed_page_is_the_whole_brief(browser, page):
    kind, file = page
    if kind is readings:
        pytest.skip("a check of a study has no brief")
    # An A4 page within Chromium's margins, in the pixels of CSS.
    size = {"width": 718, "height": 1046, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    browser.get(file.as_uri())
    summary = browser.find_element(By.ID, "summary")
    bottom = summary.location["y"] + summary.size["height"]
    break_after = summary.value_of_css_property("break-after")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert (bottom <= size["height"], break_after) == (True, "page")
