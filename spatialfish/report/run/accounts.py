"""A run's tables by fleet and by port, for its page."""

from spatialfish.report.page import PageSection, PageTable
from spatialfish.results.results import Results, details
from spatialfish.wording import rounded

_HEADINGS = {
    "strategy": "Strategy",
    "fleet": "Fleet",
    "port": "Port",
    "vessels_fishing": "Vessels fishing",
    "limit_kg": "Limit\nkg",
    "catch_kg": "Catch\nkg",
    "uncaught_kg": "Uncaught\nkg",
    "poached_kg": "Poached\nkg",
    "limit_days": "Limit\ndays",
    "days_fished": "Days diving",
    "days_at_sea": "Days at sea",
    "travel_km": "Travel\nkm",
    "revenue": "Revenue",
    "fishing_cost": "Costs",
    "lease_cost": "Leases paid",
    "profit": "Profit",
    "present_value": "Present value",
}


def account_sections(results: Results) -> list[PageSection]:
    sections = []
    for name, table in details(results).accounts.items():
        shown = table[[key for key in _HEADINGS if key in table and table[key].any()]]
        note = "Yearly means over the replicates."
        if "present_value" in shown:
            note += (
                " Present value is the whole run's profit, discounted to its first year. The cost "
                "of surveys is in neither."
            )
        frame = shown.map(_cell).rename(columns=_HEADINGS)
        sections.append(PageSection(name.replace("by_", "By "), [PageTable(frame, note)]))
    return sections


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return rounded(value, 3)
