import shutil

import numpy as np
import pandas as pd
import scoringrules
from numpy.testing import assert_allclose
from shared_data import ROOT

from ktarma.data.field import Cells
from ktarma.pipeline.jobs.archive import track_record
from ktarma.pipeline.records import save_records
from ktarma.zones.record import Record

STORED = ROOT / "tests" / "stored" / "outlook_v1"


def test_an_outlook_of_format_1_is_scored_on_the_zones_that_it_was_filed_with(tmp_path, caplog):
    for name in ("2026-01", "2026-01.revision2", "2026-01.scenario"):
        shutil.copytree(STORED, tmp_path / "outlooks" / name)
    (tmp_path / "outlooks" / "2025-12").mkdir()
    zones, filed = (pd.read_csv(STORED / f"{name}.csv") for name in ("zones", "outlook"))
    today = zones.sample(frac=1, random_state=0)
    cells = Cells(today.cell.to_numpy(str), today.lat.to_numpy(), today.lon.to_numpy())
    rain = np.outer([0.1, 900], today.zone)  # January and February 2026
    save_records(tmp_path / "places.npz", {"0": Record(12 * 2026, rain, places=cells)})

    paths = {"places": "places.npz", "archive": "outlooks", "table": "track_record.csv"}
    track_record(synthetic=True, **{name: tmp_path / path for name, path in paths.items()})

    table = pd.read_csv(tmp_path / "track_record.csv")
    assert list(table.revision) == [1] * (len(table) // 2) + [2] * (len(table) // 2)
    rows, filed = table.query("revision == 1"), filed.query("lead <= 2")
    observed = filed.zone * np.where(filed.lead == 1, 0.1, 900)
    assert_allclose(rows.observed, observed)
    assert list(rows.tercile[:2]) == ["below", "above"] and not rows.inside90[:2].any()
    quantiles, levels = filed.filter(regex=r"^q\d\d$").to_numpy(), np.arange(1, 20) / 20
    peer = scoringrules.crps_quantile(observed.to_numpy(), quantiles, levels)
    assert_allclose(rows.crps, peer * 19 / 20, 1e-6)  # each level stands for a twentieth
    first = filed.iloc[0]
    assert_allclose(rows.rps[0], (1 - first.p_below) ** 2 + first.p_above**2, 1e-6)
    assert "2025-12 is damaged" in caplog.text


def test_totals_dry_months_and_a_removed_station_stay_in_the_record(tmp_path):
    folder = tmp_path / "outlooks" / "2026-01"
    shutil.copytree(STORED, folder)
    zones, filed = (pd.read_csv(STORED / f"{name}.csv") for name in ("zones", "outlook"))
    filed.assign(q05=0.0).to_csv(folder / "outlook.csv", index=False)
    filed.query("lead == 1").assign(last_month="2026-03").to_csv(folder / "outlook_3month.csv")

    def tables(today):
        cells = Cells(today.cell.to_numpy(str), today.lat.to_numpy(), today.lon.to_numpy())
        rain = np.outer([0.4, 20, 30], np.ones(len(today)))
        save_records(tmp_path / "places.npz", {"0": Record(12 * 2026, rain, places=cells)})
        paths = [tmp_path / name for name in ("months.csv", "totals.csv")]
        places, archive = tmp_path / "places.npz", folder.parent
        track_record(
            synthetic=True, places=places, archive=archive, table=paths[0], totals=paths[1:]
        )
        return [pd.read_csv(path) for path in paths]

    for today in (zones, zones.query("zone > 1")):
        months, totals = tables(today)
        assert months.query("lead == 1").inside90.tolist() == [True] * zones.zone.max()
        assert_allclose(totals.observed, [50.4] * zones.zone.max())
