"""The `pvar` command. Slow libraries are imported only once they are needed."""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NoReturn

from pvar.common import forked

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(words: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's own, and return its exit code."""
    if words is None:
        words = sys.argv[1:]
        # A console that cannot show a name should not end the run.
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        # Imports and figures make many small objects. Python would search them for cycles again
        # and again, and once more at exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        forked.claim_process()
        # Every study limits BLAS to one thread. The others would only spin as it loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from pvar.common.errors import InputError
    from pvar.harness.text.failures import debugging, explain

    try:
        return _dispatch(list(words))
    except KeyboardInterrupt:
        print("\nStopped. Finished work is kept: the same command resumes.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception as error:
        if debugging():
            raise
        print(f"Error: {explain(error)}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        from pvar.common.errors import InputError

        raise InputError(f"{message[0].upper()}{message[1:]}. See `pvar --help`.")


def _dispatch(words: list[str]) -> int:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("settings", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("-cd", "--config-dir", type=Path)
    verb = words.pop(0) if words[:1] in (["report"], ["ui"], ["verify"]) else "run"
    if verb == "run":
        parser.add_argument("-m", "--multirun", action="store_true")
        parser.add_argument("-c", "--cfg", choices=["job", "hydra"])
    if verb == "ui":
        parser.add_argument("--port", type=int)
    if verb == "verify":
        parser.add_argument("--sample", type=int, default=3)
        parser.add_argument("--workers", type=int)
    arguments = parser.parse_intermixed_args(words)

    if verb == "run":
        from pvar._shorthand import spelt_out

        arguments.settings = spelt_out(arguments.settings, arguments.config_dir)
    if arguments.version:
        from pvar.harness import VERSION
        from pvar.harness.records.identity import code_version

        print(f"pvar {VERSION} (code {code_version()})")
        return 0
    if arguments.help and (verb != "run" or not arguments.settings):
        from pvar._help import overview

        print(overview(arguments.config_dir))
        return 0
    if verb == "ui":
        from pvar.harness.tracking.ui import serve

        if arguments.settings:
            parser.error("the only option of `pvar ui` is --port")
        serve(arguments.port)
        return 0
    names_code = any(re.search(r"_target_=|^experiment=.*\.ya?ml$", w) for w in arguments.settings)
    if arguments.config_dir or names_code or verb == "verify":
        # Last on the path, where the user's modules can be found but can hide nothing.
        folders = {str(Path.cwd()), str(Path(arguments.config_dir or ".").absolute())}
        sys.path += sorted(folders - set(sys.path))
    if verb == "report":
        if not arguments.settings:
            parser.error("name the folder, as in `pvar report runs/fit`")
        return _report(arguments.config_dir, *arguments.settings)
    if verb == "verify":
        from pvar.harness.run.verify import verify

        if len(arguments.settings) != 1:
            parser.error("name one folder, as in `pvar verify runs/race`")
        if arguments.sample < 1 or (arguments.workers is not None and arguments.workers < 1):
            parser.error("--sample and --workers take 1 or more")
        out = _folder(arguments.settings[0])
        return 0 if verify(out, arguments.sample, arguments.workers) else FAILED

    from pvar.harness.config.experiment_file import registered

    with registered(arguments.settings) as arguments.settings:
        return _run(arguments, tuple(words))


def _folder(word: str) -> Path:
    return Path(word.removeprefix("out=")).expanduser().absolute()


def _report(config_dir: Path | None, folder: str, *settings: str) -> int:
    from pvar.harness.config.compose import Composer
    from pvar.harness.run.folder import write_report

    with closing(Composer(config_dir)) as composer:
        changes = {word.partition("=")[0]: composer.value(word) for word in settings}
        write_report(_folder(folder), changes)
    return 0


def _run(arguments: argparse.Namespace, command: tuple[str, ...]) -> int:
    from pvar.harness.config import hydra_settings
    from pvar.harness.config.compose import Composer, to_plain
    from pvar.harness.config.settings import build_study
    from pvar.harness.text import console

    with closing(Composer(arguments.config_dir)) as composer:
        overrides = composer.overrides(arguments.settings)
        if arguments.help or arguments.cfg:
            from pvar._help import settings_of

            first = composer.first_job(overrides) if arguments.multirun else overrides
            print(settings_of(composer.job(first), arguments.cfg))
            return 0
        sweep = arguments.multirun
        composed = composer.compose(overrides, sweep=True) if sweep else composer.job(overrides)
        tuning = hydra_settings.is_tuning(composed)
        sweep = sweep or tuning or hydra_settings.is_sweep(composed)
        notices = hydra_settings.notices(composed, arguments.settings, sweep)
        for text in [*notices, *composer.overruled(composed, arguments.settings)]:
            console.status(f"Notice: {text}")

        from pvar.harness.parallel.session import keeping_workers

        if tuning:
            from pvar.harness.run.tuning import tune

            with keeping_workers():
                tune(composer, arguments.settings, command)
            return 0
        if sweep:
            from pvar.harness.run.sweep import run_sweep

            with keeping_workers():
                return FAILED if run_sweep(composer, arguments.settings, command) else 0
        config = to_plain(composed)
        study = build_study(config)
        _point_out_unused(config, arguments.settings)

        from pvar.harness.run.runner import run_study

        if forked.is_own_process() and not study.scheduler and _is_built_in(config):
            # xarray would spend half a second importing Dask, to see that no array is Dask's.
            sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
        run_study(study, command=command)
    return 0


def _is_built_in(config: object) -> bool:
    if isinstance(config, dict):
        own = str(config.get("_target_", "pvar.")).startswith("pvar.")
        return own and _is_built_in(list(config.values()))
    return not isinstance(config, list) or all(map(_is_built_in, config))


def _point_out_unused(config: dict[str, object], settings: Sequence[str]) -> None:
    from pvar.harness.config.settings import has_prior
    from pvar.harness.text import console

    typed = {word.lstrip("+").partition("=")[0].partition(".")[0] for word in settings}
    if config.get("posterior") and typed & {"data", "estimator", "prior"}:
        console.status("Notice: the saved fit brings its own data, estimator and prior.")
    elif config.get("prior") is not None and not has_prior(config):
        console.status("Notice: this estimator takes no prior, so prior= has no effect.")
