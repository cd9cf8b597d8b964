"""Write the files in v0_2/. Run it in tests/, with a Python that has release 0.2 (commit e30b4a2):

    python -m release.write_fixtures surface posteriors results downloads

They stand for files on users' disks, so never write them again with later code. Those in v0_1/
were written in the same way with commit eb6da22.
"""

import contextlib
import dataclasses
import inspect
import json
import os
import pkgutil
import shutil
import sys
import tarfile
import tempfile
import threading
import warnings
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import yaml

import pvar
from pvar.cli import main as command

from .releases import SECOND as RELEASE
from .v0_1.recipes import invented_frame, write_panel

# The manual does not describe these. Most hold the draws in standardised units.
INTERNAL = """
    basis blocks center compiled data factor_equations factors filter future_errors identities
    is_transformed layout map_systems medians modelled order order_notices recipe rows scale scheme
    shock_law shock_pool shock_scales systems terms ties triangular used
    Panel.names Posterior.exogenous Posterior.totals StructuralModel.fit
    StructuralModel.restrictions
"""
RETURNED = ("forecast.Forecast", "responses.Responses", "scenario.Scenario")
RETURNED += ("spillovers.Spillovers", "structural.model.StructuralModel")


def arguments(function):
    """[name, kind, default] of each named argument; None for what cannot be called."""
    if not callable(function):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def surface():
    names = {}
    things = [getattr(pvar, name) for name in pvar.__all__]
    results = [pkgutil.resolve_name(f"pvar.estimators.analysis.{name}") for name in RETURNED]
    for thing in things + results:
        is_error = isinstance(thing, type) and issubclass(thing, Exception)
        if thing in things:
            built_by_users = not is_error and thing is not pvar.Posterior
            names[thing.__name__] = arguments(thing) if built_by_users else None
        if isinstance(thing, type) and not is_error:
            for member in sorted({*dir(thing), *getattr(thing, "__dataclass_fields__", ())}):
                name = f"{thing.__name__}.{member}"
                if not member.startswith("_") and {member, name}.isdisjoint(INTERNAL.split()):
                    names[name] = arguments(getattr(thing, member, None))
    configs, targets = {}, {}
    for path in sorted(Path(pvar.__file__).resolve().parents[1].glob("conf/*/*.yaml")):
        group, target = path.parent.name, yaml.safe_load(path.read_text())["_target_"]
        targets[f"{group}={path.stem}"] = target
        configs.setdefault(group, {})[path.stem] = {
            field.name: field.default
            for field in dataclasses.fields(pkgutil.resolve_name(target))
            if field.name not in ("data", "estimator")
        }
    found = {"names": names, "configs": configs, "targets": targets}
    found["labels"] = RELEASE.program.run("fit.nc")
    os.remove("fit.nc")
    # A line for each entry keeps the list readable.
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in entries.items())
        + "\n }"
        for part, entries in found.items()
    ]
    (RELEASE.folder / "surface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


def posteriors():
    recipes = RELEASE.recipes
    for name, (estimator, settings, panel) in recipes.POSTERIORS.items():
        model = pvar.estimator(estimator, **recipes.SHORT | settings)
        model.fit(recipes.invented_panel(panel), seed=5, workers=1).save(f"{name}.nc")
        stored = pvar.load(f"{name}.nc")
        np.savez(f"{name}.npz", **recipes.numbers(stored))
        Path(f"{name}.json").write_text(json.dumps(recipes.contents(stored), indent=1))


def results():
    write_panel("panel.csv")
    for name, text in RELEASE.commands.INPUTS.items():
        Path(name).write_text(text)
    figures = {}
    for study in RELEASE.commands.STUDIES:
        assert command(RELEASE.study_words(study)) == 0, study
        figures[study] = sorted(path.name for path in Path(study).glob("figures/*"))
        # Hydra's record of a sweep holds absolute paths, and is never read again.
        shutil.rmtree(f"{study}/.launcher", ignore_errors=True)
        # Pictures would take megabytes. One folder keeps them, and the others their names.
        if study != "fit":
            shutil.rmtree(f"{study}/figures", ignore_errors=True)
            os.remove(f"{study}/report.html")
    Path("figures.json").write_text(json.dumps(figures, indent=1))


class Service(BaseHTTPRequestHandler):
    """Invented series in the shape of DBnomics' answers. Japan's prices are in MEI alone."""

    def do_GET(self):
        frame = invented_frame()
        frame.iloc[30, 1] = np.nan
        codes = {f"IR3TIB01.{c}.ST.M": (c, "stir") for c in ("USA", "DEU", "JPN")}
        codes |= {f"CPALTT01.{c}.GY.M": (c, "cpi") for c in ("USA", "DEU")}
        codes["JPN.CPALTT01.GY.M"] = ("JPN", "cpi")
        mask = self.path.partition("?")[0].rpartition("/")[2].split(".")
        docs = [
            {
                "series_code": code,
                "period": list(map(str, frame.index)),
                "value": ["NA" if np.isnan(value) else value for value in frame[column]],
            }
            for code, column in codes.items()
            if all(part in ("", own) for part, own in zip(mask, code.split("."), strict=True))
        ]
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"series": {"docs": docs, "num_found": len(docs)}}).encode())


def downloads():
    os.environ["no_proxy"] = "127.0.0.1"
    with HTTPServer(("127.0.0.1", 0), Service) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/v22"
        for source in RELEASE.commands.DOWNLOADS:
            assert command(RELEASE.download_words(source, url)) == 0
            pvar.load("out/posterior.nc").panel.frame.to_csv(f"expected_{source}.csv")
            shutil.rmtree("out")
        server.shutdown()
    Path("url.txt").write_text(url)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main(parts):
    code = pkgutil.resolve_name("pvar.harness.identity.code_version")()
    assert code == RELEASE.code, "This is not the release."
    warnings.simplefilter("ignore", pvar.PvarWarning)
    for part in parts:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            globals()[part]()
            if written := sorted(Path().iterdir()):
                with tarfile.open(RELEASE.folder / f"{part}.tar.xz", "w:xz") as archive:
                    for path in written:
                        archive.add(path, filter=anonymous)


if __name__ == "__main__":
    main(sys.argv[1:])
