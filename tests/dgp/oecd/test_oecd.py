"""The download, against a local server that answers in the shape of DBnomics."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from pvar.cli import main
from pvar.common.errors import InputError
from pvar.dgp.oecd import Dbnomics, Oecd
from pvar.dgp.oecd.cache import CACHE_FORMAT
from pvar.dgp.oecd.codes import CURRENT, SUBJECTS
from pvar.dgp.oecd.source import COUNTRIES

pytestmark = pytest.mark.filterwarnings("ignore::pvar.common.errors.PvarWarning")

PERIODS = pd.period_range("2000-01", "2002-12", freq="M").astype(str).tolist()
LEVELS = (100 * 1.01 ** np.arange(len(PERIODS))).tolist()
RATES = {"countries": ("DEU", "FRA", "USA"), "variables": "ltir"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        dataset, mask = address.path.split("/")[-2:]
        offset = int(parse_qs(address.query)["offset"][0])
        server.requests.append((dataset, mask, offset))
        fault = server.faults.pop(0) if server.faults else None
        docs = [
            {"series_code": code, "period": PERIODS, "value": values} | server.extras.get(code, {})
            for code, values in server.series[dataset].items()
            if all(
                not allowed or part in allowed.split("+")
                for allowed, part in zip(mask.split("."), code.split("."), strict=True)
            )
            and fault not in ("errors", "nothing")
        ]
        page = [] if fault == "no docs" else docs[offset : offset + server.page]
        errors = [{"message": "Not today"}] if fault in ("errors", "errors too") else None
        reply = {"errors": errors, "series": {"docs": page, "num_found": len(docs)}}
        status = fault if isinstance(fault, int) else 200
        body = json.dumps(reply if status == 200 else {"message": "Not today"}).encode()
        body = {"empty": b"", "half": body[:50], "html": b"<p>", "shape": b"{}"}.get(fault, body)
        if fault == "hang up":
            return
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        if status == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        if fault == "stall":
            server.done.wait(5)
        else:
            self.wfile.write(body[:50] if fault == "cut" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as local:
        local.requests, local.faults, local.pauses, local.page = [], [], [], 2
        local.extras = {}
        local.done = threading.Event()
        rates = {
            f"IRLTLT01.{c}.ST.M": [i + x for x in LEVELS] for i, c in enumerate(RATES["countries"])
        }
        local.series = {"KEI": rates, "MEI": {}}
        url = local.url = f"http://127.0.0.1:{local.server_port}/v22"
        local.load = lambda **settings: Oecd(url=url, cache=str(tmp_path), **settings).load()
        local.by_id = lambda **settings: Dbnomics(url=url, cache=str(tmp_path), **settings).load()
        monkeypatch.setattr(time, "sleep", local.pauses.append)
        threading.Thread(target=local.serve_forever, args=(0.01,)).start()
        yield local
        local.done.set()
        local.shutdown()


def test_the_whole_panel_with_its_transformations(server):
    server.page = 25
    server.series["KEI"] = {
        f"{subject}.{country}.ST.M": LEVELS
        for subject, _ in SUBJECTS.values()
        for country in (*COUNTRIES, "OECD")
    }
    panel = server.load()
    assert (len(panel.countries), len(panel.variables), len(panel.labels)) == (38, 18, 684)
    assert str(panel.frame.index[0]) == "2001-02"
    np.testing.assert_allclose(panel.frame["USA", "cpi"], 100 * (1.01**12 - 1))
    np.testing.assert_allclose(panel.frame["USA", "eq"], 1)
    np.testing.assert_allclose(panel.frame["USA", "ltir"], LEVELS[13:])
    assert len(server.requests) == 2 * 18


def test_the_command_passes_its_settings_on(server, tmp_path, capsys):
    settings = [f"data.url={server.url}", f"data.cache={tmp_path}", "data.variables=ltir"]
    arguments = ["experiment=describe", "data=oecd", *settings, f"out={tmp_path / 'out'}"]
    assert main([*arguments, "track=false"]) == 0
    assert "3 series of 3 countries" in "".join(capsys.readouterr())


def test_published_growth_comes_first_then_levels_then_the_other_dataset(server):
    server.series["KEI"] = {
        "CPALTT01.USA.ST.M": LEVELS,
        "CPALTT01.USA.GY.M": [2.0] * 35 + ["NA"],
        "CPALTT01.FRA.GY.M": ["NA"] * 36,
    }
    server.series["MEI"] = {"DEU.CPALTT01.IXOB.M": LEVELS, "USA.CPALTT01.GY.M": LEVELS}
    panel = server.load(countries=("US", "DEU", "FRA", "JPN"), variables=("cpi", "ip"))
    assert panel.labels == ["DEU.cpi", "USA.cpi"]
    np.testing.assert_allclose(panel.frame.iloc[-1], [100 * (1.01**12 - 1), 2])
    assert len(panel.edge) == 1
    assert "6 series: ip (DEU, FRA, JPN, USA); cpi (FRA, JPN)" in panel.notices[0]


def test_a_rerun_is_offline_and_the_same_until_refreshed(server):
    first = server.load(variables="ltir")
    assert [offset for dataset, _, offset in server.requests if dataset == "KEI"] == [0, 2]
    server.requests.clear()
    server.series["KEI"]["IRLTLT01.USA.ST.M"] = LEVELS[::-1]
    again = server.load(variables="ltir")
    assert (again.digest(), again.notices, server.requests) == (first.digest(), first.notices, [])
    assert server.load(variables="ltir", refresh=True).digest() != first.digest()


@pytest.mark.parametrize(
    "fault", [429, 500, 503, "empty", "cut", "half", "html", "no docs", "hang up", "stall"]
)
def test_a_passing_fault_on_the_second_page_is_retried(server, fault):
    server.faults = [None, fault, fault]
    panel = server.load(**RATES, timeout=0.5 if fault == "stall" else 60)
    np.testing.assert_allclose(panel.frame.iloc[-1], LEVELS[-1] + np.arange(3))
    assert server.pauses == ([7, 7] if fault == 429 else [2, 4])
    assert panel.notices == ()


@pytest.mark.parametrize(
    ("faults", "reason"),
    [([500] * 3, "HTTP 500, in 3 attempts"), (["cut"] * 3, "cut off"), ([400], "Not today")],
)
def test_a_lasting_fault_is_listed_and_not_cached(server, faults, reason):
    server.series["KEI"]["SPASTT01.USA.ST.M"] = LEVELS
    settings = {"countries": "USA", "variables": ("ltir", "eq")}
    server.faults = [None, *faults]
    panel = server.load(**settings)
    assert panel.labels == ["USA.eq"]
    assert reason in panel.notices[0]
    assert "Left out: ltir (USA)" in panel.notices[0]
    server.faults = list(faults)
    with pytest.raises(InputError, match=reason):
        server.load(**settings, strict=True)
    assert server.load(**settings).labels == ["USA.ltir", "USA.eq"]


def test_a_service_that_is_down_is_given_up_early(server):
    server.faults = [500] * 200
    with pytest.raises(InputError, match=r"Could not download.*data=file"):
        server.load()
    assert len(server.requests) == 9


def test_no_series_at_all_is_an_error(server):
    server.faults = ["nothing"]
    with pytest.raises(InputError, match="none of the series"):
        server.load(**RATES)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("shape", "expected shape"),
        (404, "Not today"),
        ("errors", "Not today"),
        ("errors too", "Not today"),
        ("nothing", "no such series"),
    ],
)
def test_a_failed_refresh_is_told_and_keeps_the_cache(server, tmp_path, fault, reason):
    first = server.load(**RATES)
    stored = {path: path.read_bytes() for path in tmp_path.iterdir()}
    server.faults = [fault, fault]
    again = server.load(**RATES, refresh=True)
    assert again.digest() == first.digest()
    assert f"{reason}; the older copy" in again.notices[0]
    with pytest.raises(InputError, match=reason):
        server.load(**RATES, refresh=True, strict=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == stored


@pytest.mark.parametrize("fault", [404, "errors"])
def test_a_refusal_is_reported_and_asked_again(server, fault):
    server.faults = [fault]
    with pytest.raises(InputError, match="Not today"):
        server.load(**RATES)
    assert len(server.load(**RATES).labels) == 3


def test_a_whole_cache_outlasts_a_service_that_is_down(server):
    server.series["KEI"] = {f"{subject}.USA.ST.M": LEVELS for subject, _ in SUBJECTS.values()}
    first = server.load(countries="USA")
    server.faults, server.requests = [500] * 200, []
    assert server.load(countries="USA", refresh=True).digest() == first.digest()
    assert len(server.requests) == 9


def test_a_cache_that_the_release_emptied_is_filled_again(server, tmp_path):
    first = server.load(**RATES)
    (path,) = tmp_path.iterdir()
    path.write_text(json.dumps({"format": 1, "day": "2026-01-15", "series": []}))
    assert server.load(**RATES).digest() == first.digest()


def test_the_current_dataset(server):
    server.series[CURRENT] = {
        "USA.M.CP.GR._Z._Z.G1": LEVELS,
        "USA.M.CP.GR._Z._Z.GY": [2.0] * 36,
        "USA.Q.CP.GR._Z._Z.GY": LEVELS,
        "DEU.M.CP.IX._Z._Z._Z": LEVELS,
        "USA.M.IRLT.PA._Z._Z._Z": LEVELS,
    }
    panel = server.load(dataset="current", countries=("US", "DE"), variables=("cpi", "ltir"))
    assert panel.labels == ["DEU.cpi", "USA.cpi", "USA.ltir"]
    np.testing.assert_allclose(panel.frame.iloc[-1], [100 * (1.01**12 - 1), 2, LEVELS[-1]])
    assert {dataset for dataset, _, _ in server.requests} == {CURRENT}


def test_series_by_id_are_named_and_brought_to_one_frequency(server):
    server.series["ANY"] = {"Q.U2.GR": list(range(12))}
    quarters = [f"{year}-Q{quarter}" for year in (2000, 2001, 2002) for quarter in (1, 2, 3, 4)]
    server.extras["Q.U2.GR"] = {"period": quarters, "dimensions": {"REF_AREA": "U2"}}
    ids = {
        "ltir": "OECD/KEI/IRLTLT01.DEU+USA.ST.M",
        "gdp": "X/ANY/Q..GR",
        "oil": "X/ANY2/BRENT",
        "JP.r": "OECD/KEI/IRLTLT01.FRA.ST.M",
        "lost": "OECD/KEI/NONE...M",
    }
    server.series["ANY2"] = {"BRENT": LEVELS}
    panel = server.by_id(ids=ids, aggregate="last", transform={"gdp": "diff"})
    assert panel.labels == ["DEU.ltir", "USA.ltir", "U2.gdp", "global.oil", "JP.r"]
    np.testing.assert_allclose(panel.frame.iloc[-1], np.r_[0, 2, 1 - LEVELS[-1], 0, 1] + LEVELS[-1])
    assert "Left out: lost" in panel.notices[0]
    assert server.by_id(ids="OECD/KEI/IRLTLT01.USA.ST.M").labels == ["USA.IRLTLT01_ST_M"]
    with pytest.raises(InputError, match=r"would both be US\.r"):
        server.by_id(ids={"US.r": ids["ltir"]})
    with pytest.raises(InputError, match="no DBnomics id"):
        server.by_id(ids=["OECD/KEI"])


@pytest.mark.parametrize(("pattern", "case"), [("{}.1.0.ZUTN", str.lower), ("A-NY.GDP-{}", str)])
def test_a_country_inside_an_id_is_not_part_of_the_variable(server, pattern, case):
    codes = {pattern.format(country): case(country) for country in ("DNK", "FRA")}
    server.series["ANY"] = dict.fromkeys(codes, LEVELS)
    server.extras |= {code: {"dimensions": {"geo": area}} for code, area in codes.items()}
    panel = server.by_id(ids=[f"X/ANY/{code}" for code in codes])
    assert (len(panel.countries), len(panel.variables)) == (2, 1)


@pytest.mark.parametrize(
    "source",
    [
        ["data=dbnomics", f"data.ids={{ltir:OECD/{CURRENT}/USA+DEU.M.IRLT.PA._Z._Z._Z}}"],
        ["data=dbnomics", f"data.ids=OECD/{CURRENT}/.M.IRLT...."],
        ["data=oecd", f"data.dataset={CURRENT}", "data.end=null", "data.variables=ltir"],
    ],
)
def test_the_command_takes_ids_and_the_current_dataset(server, tmp_path, capsys, source):
    server.series[CURRENT] = {f"{c}.M.IRLT.PA._Z._Z._Z": LEVELS for c in ("USA", "DEU")}
    settings = [f"data.url={server.url}", f"data.cache={tmp_path}", f"out={tmp_path / 'out'}"]
    assert main(["experiment=describe", *source, *settings, "track=false"]) == 0
    assert "2 series of 2 countries" in "".join(capsys.readouterr())


def test_cache_files_of_each_version_and_damaged_ones(server, tmp_path):
    first = server.load(**RATES)
    (path,) = tmp_path.iterdir()
    path.write_text(path.read_text()[:99])
    assert server.load(**RATES).digest() == first.digest()
    stored = (Path(__file__).parents[1] / "files" / "dbnomics_cache_v1.json").read_text()
    path.write_text(stored)
    assert server.load(series="USA.ltir").frame["USA", "ltir"].tolist() == [1.5, 2.5]
    path.write_text(json.dumps({"format": CACHE_FORMAT + 1}))
    with pytest.raises(InputError, match="newer pvar"):
        server.load(**RATES)
