"""Drives a report in headless Chromium, and holds what it shows against the rates that R gave.

Usage: report.py PAGE RATES_CSV, where the second has name, year, estimate, lower, upper and cases, with
cases empty where they must be hidden. Leaves a picture and a PDF beside the page.
"""

import csv
import math
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

Row = dict[str, str]


def read_csv(path: Path) -> list[Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def near(shown: str, exact: str) -> bool:
    return math.isclose(float(shown.replace(",", "")), float(exact), rel_tol=0.006)


def column(page: Page, number: int) -> list[str]:
    return page.locator(f"#explorer-table td:nth-child({number})").all_text_contents()


def check_year(page: Page, rates: list[Row], year: str) -> None:
    page.select_option("#explorer-controls select", year)
    by_name = {row["name"]: row for row in rates if row["year"] == year}
    page.locator("#explorer-areas path").first.hover()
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
    page.locator("#explorer-table td").first.click()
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


def main(path: Path, rates: list[Row]) -> None:
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page, faults = browser.new_page(viewport={"width": 1000, "height": 1400}), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda call: call.url.startswith(("file:", "data:")) or faults.append(call.url))
        page.goto(path.resolve().as_uri())
        page.screenshot(path=path.with_suffix(".png"))
        page.pdf(path=path.with_suffix(".pdf"))
        for year in (rates[0]["year"], rates[-1]["year"]):
            check_year(page, rates, year)
        check_table(page, rates)
        check_download(page, rates)
        assert not faults, faults


if __name__ == "__main__":
    main(Path(sys.argv[1]), read_csv(Path(sys.argv[2])))
