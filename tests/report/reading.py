"""Helpers to read a page in a browser, and small scenes and hostile names to put in one."""

import geopandas as gpd
import shapely

from spatialfish.report.scene import Scene

HOSTILE = [
    "</script><script>document.title='taken'</script>",
    "<img src=x onerror=\"document.title='taken'\">",
    '<a href="#taken">%{y}</a> &amp; <!--',
    "_$\\frac{$ {{ 7*7 }} трепанг",
]


class Reader:
    def __init__(self, browser, path, width):
        self.complaints = []
        self.page = page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
        page.set_default_timeout(180_000)
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("console", lambda said: said.type == "error" and self.complaints.append(said.text))
        own = (path.as_uri(), "data:", "blob:")
        page.on("request", lambda to: to.url.startswith(own) or self.complaints.append(to.url))
        page.goto(path.as_uri())
        waiting = "figure.map:not(.ready), figure.chart:not(.ready)"
        page.locator(waiting).first.wait_for(state="detached")
        self.canvas = page.locator(".stage canvas")

    def choose(self, menu, label):
        self.page.locator(f"figure.map [name={menu}]").select_option(label=label)

    def point_at(self, across=0.5, down=0.5):
        """The map's tooltip at these shares of its width and height."""
        self.canvas.scroll_into_view_if_needed()
        box = self.canvas.bounding_box()
        self.page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
        if not self.page.locator(".tip").is_visible():
            return {}
        labels, values = (
            self.page.locator(f".tip {tag}").all_text_contents() for tag in ("dt", "dd")
        )
        return dict(zip(labels, values, strict=True))

    def colour_at(self, across, down=0.5):
        self.page.mouse.move(0, 0)
        red, green, blue, _ = self.canvas.evaluate(
            """(canvas, [across, down]) => [...canvas.getContext("2d")
                .getImageData(across * canvas.width, down * canvas.height, 1, 1).data]""",
            [across, down],
        )
        return f"#{red:02x}{green:02x}{blue:02x}"


def three_in_a_row(kind):
    """Segments centred at x = 0, 1 and 2 km, so at about 1/6, 1/2 and 5/6 of a map's width."""
    shapes = {
        "lines": [shapely.LineString([(x - 500, 0), (x + 500, 0)]) for x in (0, 1000, 2000)],
        "polygons": [shapely.box(x - 500, -400, x + 500, 400) for x in (0, 1000, 2000)],
        "points": [shapely.Point(x, 0) for x in (0, 1000, 2000)],
    }
    land = gpd.GeoSeries([shapely.box(-9000, 450, 9000, 9000)])
    return Scene(gpd.GeoSeries(shapes[kind]), land, credit="© The mapmakers")
