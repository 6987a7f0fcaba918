"""Drives a report in headless Chromium, and holds what it shows against the rates that R gave.

Usage: report.py PAGE RATES_CSV AXE_JS, where the second has name, year, estimate, lower, upper and cases, with
cases empty where they must be hidden. Leaves pictures and a PDF beside the page.
With "-" for the rates, only what holds for every page is checked.
"""

import csv
import math
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

Row = dict[str, str]


def read_csv(path: Path) -> list[Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def near(shown: str, exact: str) -> bool:
    return math.isclose(float(shown.replace(",", "")), float(exact), rel_tol=0.006)


def column(page: Page, number: int) -> list[str]:
    return page.locator(f"#explorer-table td:nth-child({number})").all_text_contents()


def check_year(page: Page, rates: list[Row], year: str) -> None:
    # The tip must follow a year that is chosen while the pointer stays on the map.
    page.locator("#explorer-areas path").first.hover()
    page.select_option("#explorer-controls select", year)
    by_name = {row["name"]: row for row in rates if row["year"] == year}
    name, figures = page.text_content("#explorer-tip").split("\n")[:2]
    estimate, lower, _, upper = figures.split(": ")[1].replace("(", "").replace(")", "").split()
    row = by_name[name]
    assert near(estimate, row["estimate"]) and near(lower, row["lower"]) and near(upper, row["upper"])
    assert near(column(page, 2)[0], str(max(float(row["estimate"]) for row in by_name.values())))


def check_table(page: Page, rates: list[Row]) -> None:
    page.locator("#explorer-table th button").nth(1).click()
    estimates = [float(text.replace(",", "")) for text in column(page, 2)]
    assert estimates == sorted(estimates) and estimates[0] < estimates[-1]
    for name in {row["name"] for row in rates[:3]}:
        page.fill("#explorer-search", name.upper())
        assert column(page, 1) == [name], name
    whole = page.get_attribute("#explorer-map", "viewBox")
    page.click("#explorer-in")
    assert page.get_attribute("#explorer-map", "viewBox") != whole
    page.click("#explorer-whole")
    page.fill("#explorer-search", "")


def check_download(page: Page, rates: list[Row]) -> None:
    with page.expect_download() as download:
        page.click("#explorer-download")
    rows = read_csv(Path(download.value.path()))
    assert len(rows) == len(rates)
    for got, wanted in zip(rows, rates):
        assert got["area"] == ("'" if wanted["name"][0] in "=+-@" else "") + wanted["name"]
        assert got["year"] == wanted["year"] and near(got["estimate"], wanted["estimate"])
        assert got["cases"] == wanted["cases"] and (got["raw"] == "") == (wanted["cases"] == "")


def check_profile(page: Page) -> str:
    """Holds the open profile against its row of the table, and returns its name."""
    heading = page.text_content("#explorer-profile h3")
    chosen = [control.input_value() for control in page.locator("#explorer-controls select").all()]
    name = heading.removesuffix("".join(", " + value for value in chosen))
    page.fill("#explorer-search", name)
    row = column(page, 1).index(name)
    estimate, interval, rank = (column(page, number)[row] for number in (2, 3, 4))
    page.fill("#explorer-search", "")
    assert page.text_content("#explorer-profile strong") == f"{estimate} ({interval})"
    assert f"Its rank is {int(rank.split()[0]):,}," in page.text_content("#explorer-profile")
    return name


def tab_to(page: Page, selector: str) -> None:
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    raise AssertionError(f"Tab does not reach {selector}")


def check_keyboard(page: Page) -> None:
    tab_to(page, "#explorer-map")
    page.keyboard.press("ArrowRight")
    first = page.text_content("#explorer-profile h3")
    page.keyboard.press("ArrowDown")
    assert page.text_content("#explorer-profile h3") != first
    tab_to(page, "#explorer-table td button")
    page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.id") == "explorer-profile"
    assert check_profile(page) == column(page, 1)[0]
    page.click("#explorer-whole")


def check_phone(page: Page) -> None:
    page.locator("#explorer-map").tap()
    check_profile(page)


def check_access(page: Page, axe: Path) -> None:
    """Runs axe-core with the technical part open, and sees that nothing is wider than the screen."""
    page.click("summary")
    page.evaluate(axe.read_text(encoding="utf-8"))
    violations = page.evaluate("axe.run()")["violations"]
    assert not violations, [(one["id"], one["nodes"][0]["html"][:200]) for one in violations]
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def open_page(browser: Browser, path: Path, faults: list[str], width: int) -> Page:
    phone = width < 500
    page = browser.new_page(viewport={"width": width, "height": 900}, has_touch=phone, is_mobile=phone)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda call: call.url.startswith(("file:", "data:")) or faults.append(call.url))
    page.goto(path.resolve().as_uri())
    assert not faults, faults
    return page


def main(path: Path, rates: list[Row], axe: Path) -> None:
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        faults: list[str] = []
        for name, width, check in (("phone", 390, check_phone), ("desktop", 1100, check_keyboard)):
            page = open_page(browser, path, faults, width)
            check(page)
            page.screenshot(path=path.with_suffix(f".{name}.png"), full_page=True)
            page.locator("#explorer-view").screenshot(path=path.with_suffix(f".{name}-map.png"))
            check_access(page, axe)
        page.screenshot(path=path.with_suffix(".whole.png"), full_page=True)
        page.pdf(path=path.with_suffix(".pdf"))
        if rates:
            for year in (rates[0]["year"], rates[-1]["year"]):
                check_year(page, rates, year)
            check_table(page, rates)
            check_download(page, rates)
        assert not faults, faults


if __name__ == "__main__":
    main(Path(sys.argv[1]), [] if sys.argv[2] == "-" else read_csv(Path(sys.argv[2])), Path(sys.argv[3]))
