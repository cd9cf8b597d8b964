"""Finding the models that a pool's settings name."""

from typing import Any

from hydra.core.global_hydra import GlobalHydra

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.estimators.base import Estimator
from pvar.estimators.forecaster import Forecaster
from pvar.estimators.priors import Prior
from pvar.experiments.forecast.report.entrants import Entrant, entrants, matches
from pvar.harness.config.compose import option
from pvar.harness.config.settings import build
from pvar.harness.records import describe
from pvar.harness.records.results import survey
from pvar.harness.records.targets import is_node, locate


def members_of(race: Any, panel: Panel) -> list[Any]:
    """The pool's members as estimators. A name is a model in `out`, or else a config."""
    given = race.estimator.members
    names = given is None or any(isinstance(member, str) for member in given)
    models = _finished(race, panel) if names else []
    if given is None:
        given = [_config_of(model) for model in models if model.settings["window"] == race.window]
        given = [config for at, config in enumerate(given) if config not in given[:at]]
        if len(given) < 2:
            raise InputError(
                f"A pool needs two or more members, and {race.folder.name} holds {len(given)} on "
                "these data. Run them first, or list them, as in 'estimator.members=[ar,bvar]'."
            )
    members = [_built(_named(m, models, race) if isinstance(m, str) else m) for m in given]
    configs = describe.recorded(members)
    if repeated := [
        member for member, c in zip(members, configs, strict=True) if configs.count(c) > 1
    ]:
        raise InputError(f"The pool has the member {repeated[0].name} twice. List each model once.")
    return members


def _finished(race: Any, panel: Panel) -> list[Entrant]:
    digest, results = panel.digest(), survey(race.folder).finished
    models = entrants([job for job in results if (job.study, job.data_hash) == (race.name, digest)])
    others = [model for model in models if model.estimator != race.estimator.name]
    return sorted(others, key=lambda model: model.label)


def _config_of(model: Entrant) -> dict[str, Any]:
    return model.jobs[0].settings["estimator"]


def _named(name: str, models: list[Entrant], race: Any) -> dict[str, Any]:
    if found := matches(models, [name]):
        if any(_config_of(model) != _config_of(found[0]) for model in found):
            raise InputError(
                f"The member {name} could be {listing([model.label for model in found])}. Give "
                f"""its whole label in quotes, as in 'estimator.members=["{found[0].label}",ar]'."""
            )
        if all(model.settings["window"] != race.window for model in found):
            raise InputError(
                f"The member {found[0].label} ran with another window than the pool's. Set "
                f"window={describe.text(found[0].settings['window'])}."
            )
        return _config_of(found[0])
    loader = GlobalHydra.instance().config_loader() if GlobalHydra().is_initialized() else None
    if loader and name in loader.get_group_options("estimator"):
        return option("estimator", name)
    if name in describe.options("estimator"):
        return describe.options("estimator")[name]
    raise InputError(
        f"The member {name} is no estimator's name, and no model in {race.folder.name} on these "
        f"data, which are: {listing([model.label for model in models], 20) or 'none'}. Check the "
        "spelling, or run it first with the same out.",
        code="unknown_name",
    )


def _built(member: Any) -> Any:
    if is_node(member):
        _require_model(member)
        try:
            member = build(member, "estimator.")
        except InputError as error:
            raise InputError(
                f"The member {describe.text(member)} cannot be set up: {error} Or run it by itself "
                "first, with the same data and out."
            ) from None
    if not isinstance(member, Estimator | Forecaster):
        raise InputError(f"The member {member} is no model. Give labels, as in members=[ar,bvar].")
    return member


def _require_model(config: dict[str, Any]) -> None:
    """A stored job may be someone else's, so nothing but a model or its prior is ever called."""
    kind = locate(config["_target_"])
    if not (isinstance(kind, type) and issubclass(kind, Estimator | Forecaster | Prior)):
        raise InputError(f"{config['_target_']} is no estimator, so it cannot be part of a pool.")
    for inner in filter(is_node, config.values()):
        _require_model(inner)
