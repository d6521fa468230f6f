"""`reachlab train`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from reachlab.commands.options import common
from reachlab.commands.options.selection import TrialOptions
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab train sessions/sub-S01/ses-01 --out day-1.npz
reachlab train sessions --out lab.npz
"""


def command(
    sources: common.Sources,
    out: Annotated[Path, Option("--out", metavar="MODEL", help="The model file to write.")],
    recipe: common.Recipe = None,
    clean: common.Clean = None,
    *,
    chosen: TrialOptions,
    option: common.RecipeOptions = None,
    bad: Annotated[
        str, Option("--bad", metavar="T7,T8", help="Channels to leave out of the model.")
    ] = "",
    prior: common.PriorModel = None,
    seed: common.Seed = None,
    as_json: common.Json = False,
) -> None:
    """Fit a model to sessions or recordings, and save it."""
    from analysis.fitting import check_model_path
    from reachlab.api.cursor import train_cursor, wants_cursor
    from reachlab.api.estimator import fit_settings
    from reachlab.api.models import train, training_summary

    check_model_path(out)
    settings: dict[str, Any] = {
        "clean": clean,
        "options": common.options_of(option),
        "bad_channels": bad,
        "prior": prior,
        "seed": seed,
    }
    say("Reading the trials and training.")
    if wants_cursor(recipe, sources):
        result = train_cursor(
            sources, chosen.selection(), fit_settings(recipe=None, **settings), out
        )
        emit(result.as_dict(), str(result), as_json=as_json)
        return
    decoder = train(sources, recipe=recipe, **settings, **chosen.keywords())
    decoder.save(out)
    facts = {"model": out, **training_summary(decoder)}
    emit(facts, _text(facts), as_json=as_json)


def _text(facts: dict[str, Any]) -> str:
    start_s, end_s = facts["window_s"]
    trials = "simulated trials" if facts["simulated"] else "trials"
    lines = [
        f"Wrote {facts['model']}: {facts['recipe']} with cleaning {facts['clean']}, on "
        f"{facts['n_trials']} {trials} of {facts['n_channels']} channels, "
        f"{start_s:g} to {end_s:g} s.",
        f"Classes: {', '.join(facts['classes'])}.",
    ]
    for title, key in (("Trials left out", "left_out"), ("Bad channels", "bad_channels")):
        if facts[key]:
            lines.append(f"{title}: {', '.join(f'{k} ({v})' for k, v in facts[key].items())}.")
    prior = facts["prior"]
    if prior:
        days = "1 day" if prior["n_days"] == 1 else f"{prior['n_days']} days"
        lines.append(f"As a --prior it holds {days} of: {', '.join(prior['subjects'])}.")
    lines += [facts["eye_control"]["sentence"], *facts["notes"]]
    return "\n".join([*lines, "For its accuracy, run `reachlab evaluate` with the same options."])
