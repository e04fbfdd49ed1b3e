import base64

import numpy as np
import pandas as pd
from matplotlib.path import Path

from balmarket.viz.charts.auction import merit_order_chart
from balmarket.viz.charts.backtest import depth_chart, fan_chart
from balmarket.viz.charts.maps import _links, land
from balmarket.viz.charts.theme import technology_style


def test_a_merit_order_splits_the_last_accepted_bid_at_the_need():
    bids = pd.DataFrame(
        [("a", "coal", 100, 30, 100), ("b", "ccgt", 200, 60, 50), ("c", "coal", 900, 90, 0)],
        columns=["plant", "technology", "offer_mw", "bid_eur_mwh", "accepted_mw"],
    )
    chart = merit_order_chart(bids, 150)
    pieces = sorted(
        (x - width / 2, x + width / 2, y, opacity == 1, bar.marker.color)
        for bar in chart.data
        for x, width, y, opacity in zip(bar.x, bar.width, bar.y, bar.marker.opacity, strict=True)
    )
    coal, ccgt = technology_style("coal").colour, technology_style("ccgt").colour
    assert pieces == [
        (0, 100, 30, True, coal),
        (100, 150, 60, True, ccgt),
        (150, 300, 60, False, ccgt),
        (300, 1200, 90, False, coal),
    ]
    assert chart.layout.shapes[0].x0 == 150


def test_of_tied_bids_the_accepted_pieces_stand_first():
    bids = pd.DataFrame({"plant": [*"abcd"], "technology": "coal", "offer_mw": 10})
    bids = bids.assign(bid_eur_mwh=[5, 7, 7, 7], accepted_mw=[10, 0, 4, 4])
    bar = merit_order_chart(bids, 18).data[0]
    assert (bar.width, bar.x[2] + 2) == ((10, 4, 4, 10, 6, 6), 18)
    assert bar.marker.opacity == (1, 1, 1, 0.28, 0.28, 0.28)


def test_a_compressed_axis_still_saves_the_true_prices():
    curves = pd.DataFrame({"mw": [0, 100], "p25": [1, 8000], "p50": [2, 9000], "p75": [3, 9999]})
    quartiles, median, *_ = depth_chart(curves.astype(float).assign(source="real")).data
    assert median.y[1] < 10 and median.meta["y"] == [2, 9000]
    assert quartiles.meta["y"] == [1, 8000, 9999, 3]


def test_the_busiest_link_has_a_line_whatever_its_flow():
    for flow_mw in np.linspace(1, 5000, 200):  # for some, 3 × x / x exceeds 3
        ends = {"from_lon": 0.0, "from_lat": 0.0, "to_lon": 1.0, "to_lat": 1.0, "binding": False}
        link = {"name": "a", "flow_mw": flow_mw, "limit_mw": 9e3, "limit_back_mw": 9e3, **ends}
        assert len(_links(pd.DataFrame([link]), 1.0)) == 2  # the line and the arrows


def test_a_single_day_has_an_axis_of_that_day_and_a_band():
    day = {"time": pd.Timestamp("2024-03-14"), "p5": 1, "p25": 2, "p50": 3, "p75": 4, "p95": 5}
    chart = fan_chart(pd.DataFrame([day]), "Energy", "MWh")
    assert chart.layout.xaxis.range == ("2024-03-13 12:00:00", "2024-03-14 12:00:00")
    assert len(set(chart.data[0].x)) == 2 and chart.data[2].mode == "markers"


def test_the_land_lies_where_it_should():
    trace = land(5.0, 35.0, 20.0, 48.0)
    points = np.column_stack(
        [np.frombuffer(base64.b64decode(trace[k]["bdata"]), "<f4") for k in "xy"]
    )
    rings = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    outlines = [Path(ring[1:]) for ring in rings if len(ring) > 3]
    perugia, nuoro, tyrrhenian_sea = (12.39, 43.11), (9.33, 40.32), (12.0, 40.0)
    on_land = [any(o.contains_point(p) for o in outlines) for p in (perugia, nuoro, tyrrhenian_sea)]
    assert on_land == [True, True, False]
