"""Named data sets, against a server on this machine. No test asks their real addresses."""

import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import rdata

from pvar import InputError
from pvar.common.errors import code_of
from pvar.dgp.datasets import Pwt10, copies, dataset, gvar, penn
from pvar.dgp.datasets.copies import PublicCopy
from pvar.dgp.names.countries import iso_code
from pvar.dgp.side.weights import link_weights

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
CONTENT = b"invented numbers"
COPY = PublicCopy("a/b", "c", "d/e (1).xls", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """It stands in for the repositories' host, and serves `files`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(path := unquote(self.path))
            self.send_response(200 if path in server.files else 404)
            self.end_headers()
            self.wfile.write(server.files.get(path, b""))

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.asked, server.url = {}, [], f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(copies, "HOST", server.url)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PVAR_MIRROR", raising=False)
    yield server
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once_and_again_if_its_copy_is_damaged(server):
    server.files["/a/b/c/d/e (1).xls"] = CONTENT
    assert COPY.fetch().read_bytes() == COPY.fetch().read_bytes() == CONTENT
    assert len(server.asked) == 1
    COPY.fetch().write_bytes(b"damaged")
    assert COPY.fetch().read_bytes() == CONTENT


@pytest.mark.parametrize(("content", "code"), [(None, "download_failed"), (b"x", "wrong_hash")])
def test_a_missing_or_changed_file_is_refused_and_not_kept(server, tmp_path, content, code):
    server.files |= {"/a/b/c/d/e (1).xls": content} if content else {}
    with pytest.raises(InputError, match="PVAR_MIRROR") as caught:
        COPY.fetch()
    assert caught.value.code == code
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_mirror_is_a_server_or_a_folder(server, monkeypatch, tmp_path):
    server.files["/ours/e (1).xls"] = CONTENT
    monkeypatch.setenv("PVAR_MIRROR", f"{server.url}/ours/")
    COPY.fetch().unlink()
    monkeypatch.setenv("PVAR_MIRROR", str(tmp_path / "saved"))
    with pytest.raises(InputError, match="no folder with an exact copy"):
        COPY.fetch()
    (tmp_path / "saved").mkdir()
    (tmp_path / "saved/a.xls").write_bytes(CONTENT.upper())
    (tmp_path / "saved/renamed.xls").write_bytes(CONTENT)
    assert COPY.fetch().read_bytes() == CONTENT
    assert server.asked == ["/ours/e (1).xls"]


def test_a_cache_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(InputError, match="XDG_CACHE_HOME"):
        COPY.fetch()


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("gvar", {}, "Did you mean 'gvar2019'"),
        ("pwt10", {"country": "USA"}, "Did you mean 'countries'"),
        ("pwt10", {"largest": 0}, "largest=0"),
        ("pwt10", {"transform": "lgo"}, "Did you mean 'log'"),
        ("gvar2019", {"transform": ["diff"]}, "name by variable"),
    ],
)
def test_bad_settings_are_refused_before_any_download(server, name, settings, words):
    with pytest.raises(InputError, match=words):
        dataset(name, **settings)
    assert not server.asked


@pytest.fixture
def invented_table(server, monkeypatch, tmp_path):
    """Four countries that grow by 2% a year. The largest reports employment only from 1980."""
    years, sizes = np.arange(1955, 2000), {"CHN": 9.0, "DEU": 3.0, "MLT": 1.0, "USA": 5.0}
    rows = [
        (name, year, size * np.exp(year / 50)) for name, size in sizes.items() for year in years
    ]
    table = pd.DataFrame(rows, columns=["isocode", "year", "rgdpna"])
    table = table.assign(rconna=table["rgdpna"], emp=table["rgdpna"], csh_i=0.2, pop=1.0)
    table.loc[(table["isocode"] == "CHN") & (table["year"] < 1980), "emp"] = np.nan
    table["isocode"] = pd.Categorical(table["isocode"].astype(object))
    rdata.write_rda(tmp_path / "table.rda", {"pwt10.01": table})
    content = (tmp_path / "table.rda").read_bytes()
    monkeypatch.setattr(penn, "TABLE", replace(COPY, sha256=hashlib.sha256(content).hexdigest()))
    server.files["/a/b/c/d/e (1).xls"] = content


@pytest.mark.usefixtures("invented_table")
def test_the_usual_selection_gives_way_to_each_setting():
    panel = dataset("pwt10", largest=2)
    assert panel.countries == ["DEU", "USA"] and str(panel.frame.index[0]) == "1961"
    np.testing.assert_allclose(panel.frame["USA"], np.tile([2, 2, 2, 0.2], (39, 1)))
    assert code_of(panel.notices[0]) == "credit" and "Feenstra" in panel.notices[0]
    assert dataset("pwt10", largest=2, start=1985).countries == ["CHN", "USA"]
    assert dataset("pwt10", largest=2, exclude="DEU").countries == ["MLT", "USA"]
    assert dataset("pwt10", largest=1, variables="pop").labels == ["CHN.pop"]
    assert dataset("pwt10", series="Malta.pop").labels == ["MLT.pop"]
    both = dataset("pwt10", largest=1, variables="emp", series="MLT.pop")
    assert both.labels == ["MLT.pop", "USA.emp"]
    changed = dataset("pwt10", countries="MLT", transform={"emp": "log"})
    assert changed.transforms == ("log_diff", "log_diff", "log", "level")
    with pytest.raises(InputError, match="Start later"):
        dataset("pwt10", exclude=["DEU", "MLT", "USA"])


@pytest.fixture
def real_files(server, shared_data):
    for copy, path in (
        (gvar.COUNTRY_DATA, "formats/gvar_country_data.xls"),
        (gvar.TRADE_FLOWS, "formats/gvar_trade_flows.xls"),
        (penn.TABLE, "pwt/pwt10.01.rda"),
    ):
        content = (shared_data / path).read_bytes()
        assert len(content) == copy.size
        server.files[unquote(copy.url.removeprefix(server.url))] = content
    return shared_data


def test_the_gvar_database_agrees_with_its_tidy_copy(real_files):
    tidy = pd.read_csv(real_files / "gvar/panel.csv")
    tidy["country"] = tidy["country"].map(iso_code)
    tidy = tidy.pivot(index="date", columns=["country", "variable"], values="value")
    panel = dataset("gvar2019")
    assert panel.frame.shape == (163, 174) and len(panel.notices) == 1
    np.testing.assert_allclose(panel.frame, tidy[panel.frame.columns])
    oil = dataset("gvar2019", variables=["y", "poil"]).frame["global", "poil"]
    np.testing.assert_allclose(oil, pd.read_csv(real_files / "gvar/global.csv")["poil"])
    np.testing.assert_allclose(
        link_weights("gvar2019", panel.countries, 2000),
        link_weights(real_files / "gvar/trade_flows.csv", panel.countries, 2000),
    )


@pytest.mark.usefixtures("real_files")
def test_the_penn_table_gives_thirty_whole_countries():
    panel = Pwt10().load()
    assert panel.frame.shape == (59, 120) and len(panel.notices) == 1
    assert {"USA", "CHN", "NGA"} < set(panel.countries)
    assert panel.frame["USA", "rgdpna"].idxmin().year == 2009
