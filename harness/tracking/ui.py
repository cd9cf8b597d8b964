"""Serve the MLflow UI on loopback."""

import os
import socket
import sys
from itertools import islice

from pvar.common.errors import InputError
from pvar.harness.text import console
from pvar.harness.tracking import store, view

HOST = "127.0.0.1"
FIRST_PORT = 5000
MOST_LINKS = 10
# These serve language models, and would start several more processes.
RUNS_ONLY = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_ENABLE_AI_GATEWAY": "false"}


def serve(port: int | None = None) -> None:
    """Become the MLflow server, on `port` or on the first free one from 5000."""
    uri = store.tracking_uri()
    if uri.startswith(("http://", "https://")):
        console.say(f"MLFLOW_TRACKING_URI names a server, which has its own UI: {uri}")
        _print_links(uri.rstrip("/"))
        return
    path = store.sqlite_file(uri)
    if path is not None and not path.exists():
        raise InputError(
            f"There is no MLflow store at {path}. Run `pvar ui` in the folder where you ran the "
            "experiments, or set MLFLOW_TRACKING_URI."
        )
    if port is not None and not 0 < port < 65536:
        raise InputError(f"--port {port} is not a port. Use a number from 1 to 65535.")
    port = next(filter(_is_free, [port] if port else range(FIRST_PORT, FIRST_PORT + 100)), None)
    if port is None:
        raise InputError("That port is in use. Choose another with --port.")
    console.say(f"Starting MLflow at http://{HOST}:{port}. Ctrl-C stops it.")
    _print_links(f"http://{HOST}:{port}")
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--backend-store-uri", uri]
    command += ["--host", HOST, "--port", str(port), "--workers", "1"]
    command += ["--uvicorn-opts", "--log-level warning"]
    os.execve(sys.executable, command, os.environ | store.OFFLINE | RUNS_ONLY)


def _print_links(address: str) -> None:
    client = store.connect()
    found = client.search_experiments(
        filter_string="name != 'Default'", order_by=["creation_time DESC"]
    )
    # A shared server also holds other people's experiments.
    mine = "tags.`mlflow.source.name` = 'pvar'"
    ours = (each for each in found if client.search_runs([each.experiment_id], mine, max_results=1))
    found = list(islice(ours, MOST_LINKS))
    console.say("The latest output folders:" if found else "It holds no runs yet.")
    # Left to itself, the UI opens on its pages for language models.
    query = f"workflowType=machine_learning&viewStateShareKey={view.KEY}"
    for experiment in found:
        view.save_view(client, experiment.experiment_id)
        link = f"{address}/#/experiments/{experiment.experiment_id}/runs?{query}"
        console.say(f"  {experiment.name}: {link}")


def _is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return False
    return True
