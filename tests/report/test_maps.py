import base64
import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.image import imread

from ktarma.report.canvas import Panel, save_figures, settable
from ktarma.report.geography import backdrop
from ktarma.report.layout import Layout
from ktarma.report.towns import whereabouts


def layout_of(lat, lon):
    return Layout(pd.DataFrame({"cell": range(len(lat)), "lat": lat, "lon": lon, "zone": 1}))


def test_a_grid_across_the_date_line_stays_in_one_piece():
    lon, lat = (each.ravel() for each in np.meshgrid([178.5, 179.5, -179.5], [-17.5, -16.5]))
    np.testing.assert_allclose(layout_of(lat, lon).grid[0].edges, [178, 179, 180, 181])


def test_stations_are_points_and_one_place_is_no_map():
    assert layout_of([30.1, 30.47, 31.9, 32.0], [77.0, 78.13, 76.4, 79.9]).grid is None
    assert not layout_of([30.0, np.nan], [77.0, np.nan]).exists


@pytest.mark.parametrize(
    ("box", "land", "sea"),
    [
        ((105, -9, 115, -5), (107.6, -6.9), (110, -5.5)),  # Bandung; the Java Sea
        ((-12, 49, 4, 59), (-1.9, 52.5), (2.5, 55)),  # Birmingham; the North Sea
        ((176, -20, 184, -15), (178, -17.8), (182.5, -19.5)),  # Viti Levu; east of Fiji
        ((-76, -36, -68, -30), (-70.6, -33.4), (-74, -33)),  # Santiago; the Pacific
    ],
)
def test_the_backdrop_has_land_where_the_land_is(box, land, sea):
    shapes = [shapely.Polygon(ring) for ring in backdrop(box, []).land]
    assert shapely.contains_xy(shapes, *land).any() and not shapely.contains_xy(shapes, *sea).any()


@pytest.mark.parametrize(
    ("cell", "lat", "lon", "said"),
    [
        ("6.925S_107.625E", -6.925, 107.625, "near Bandung"),
        ("34.15N_78.25E", 34.15, 78.25, "60 km east of Leh"),
        ("18.1S_178.45E", -18.1, -181.55, "near Suva"),
        ("40S_130W", -40, -130, None),
        ("Lembang", -6.8, 107.6, None),
    ],
)
def test_a_cell_without_a_name_is_known_by_a_town(cell, lat, lon, said):
    layout = Layout(pd.DataFrame({"cell": [cell], "lat": lat, "lon": lon, "zone": 1}))
    assert whereabouts(layout).get(cell) == said


def test_a_continents_backdrop_is_kept_light():
    assert sum(map(len, backdrop((-20, 35, 38, 75), []))) < 1500


def test_a_users_outlines_replace_the_borders():
    himalaya = (74, 28, 82, 36)
    assert backdrop(himalaya, []).borders
    enclave, sliver = shapely.box(77, 31, 77.1, 31.1), shapely.box(76.2, 30.2, 76.201, 31)
    drawn = backdrop(himalaya, [shapely.box(76, 30, 78, 32) - enclave - sliver])
    assert not drawn.borders
    assert [shapely.Polygon(ring).area for ring in drawn.outlines] == pytest.approx([4, 0.01])


def test_a_name_that_the_figures_cannot_set_gives_way():
    names = ["São Paulo", "Київ", "शिमला", "عمان"]
    assert [settable(name, "?") for name in names] == ["São Paulo", "Київ", "?", "?"]


def test_the_page_gets_each_panel_of_a_figure_under_its_own_title(tmp_path):
    def panel(shade):
        return Panel(shade, lambda axes: axes.set_facecolor(shade))

    panels = list(map(panel, ["0.0", "0.2", "0.4", "0.6", "0.8"]))
    save_figures({"greys": panels}, [tmp_path / "greys.pdf"], tmp_path / "page.json", False)
    tiles = json.loads((tmp_path / "page.json").read_text())["greys"]
    assert len(tiles) == 5 and (tmp_path / "greys.pdf").read_bytes().startswith(b"%PDF")
    for tile in tiles:
        pixels = imread(io.BytesIO(base64.b64decode(tile["png"])))
        assert np.median(pixels[..., 0]) == pytest.approx(float(tile["title"]))
