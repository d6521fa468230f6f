"""The report of a study."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from analysis.evaluation.eyes import BRAIN, NOT_DECODED, UNDECIDED, eyes_warn
from analysis.evaluation.result import ALPHA
from analysis.report import comparison, cue_and_goal, drawing, methods
from analysis.report import group as group_figures
from analysis.report.figures import METHODS, checked_folder, export_figures
from analysis.report.page import Finding, Page, Paragraph, Part, Section, Table, counted
from analysis.report.verdict import conclusion_finding
from analysis.report.writer import Report
from analysis.study import Study, tables
from analysis.study.conclusions import FEWEST_SUBJECTS
from analysis.study.groups import GroupDays
from analysis.study.summary import Row

_MOST_NAMED_SUBJECTS = 40


def write_study_report(
    study: Study, out: Path, *, name: str, figures: Path | None = None
) -> Report:
    """Write the study's HTML page to `out`, and its figures to that folder. `name` is its title."""
    figures = checked_folder(figures)
    compared = study.members[0].comparison
    n_subjects = len({day["subject"] for day in study.days})
    n_days = len({(day["subject"], day["day"]) for day in study.days})
    with drawing.styled():
        page = Page(
            title=f"Study: {name}",
            facts=[counted(n_subjects, "subject"), f"{counted(n_days, 'day')} in all"],
            simulated=study.simulated,
            verdict=[
                *(_decoded(study, g) for g in study.groups),
                _eyes(study),
                *(_what_was_decoded(study, group) for group in study.groups),
                _all_days_used(study),
                *([comparison.finding(compared)] if compared else []),
            ],
            sections=[
                Section(f"By {compared and compared.column}", _of_groups(study, _comparison)),
                Section("Subjects", list(_subjects(study))),
                Section(
                    "The group", [*_of_groups(study, group_figures.overview), *_directions(study)]
                ),
                Section(cue_and_goal.TITLE, _of_groups(study, cue_and_goal.of_group, by_task=True)),
                Section("Scalp patterns", _of_groups(study, group_figures.scalp_patterns)),
                Section(
                    "What differs", _of_groups(study, group_figures.what_differs, by_task=True)
                ),
                Section("Behaviour", _of_groups(study, group_figures.behaviour, by_task=True)),
                Section("Recipes", _tables(tables.group_table(study), tables.paired_table(study))),
                Section("Learning curves", list(_curves(study))),
                Section(METHODS, list(methods.study_methods(study))),
            ],
        )
        page.write(out)
        exported = tuple(export_figures(page, figures)) if figures else ()
    return Report(out, tuple(page.verdict), study.simulated, None, compared, exported)


def _of_groups(
    study: Study, parts_of: Callable[[Row, GroupDays], Iterator[Part]], *, by_task: bool = False
) -> list[Part]:
    """Each group's parts under its name. `by_task` takes only the first recipe of each task."""
    chosen: dict[str, tuple[Row, GroupDays]] = {}
    for row, members in zip(study.groups, study.members, strict=True):
        chosen.setdefault(row["task"] if by_task else tables.group_name(study, row), (row, members))
    parts: list[Part] = []
    for name, (row, members) in chosen.items():
        own = list(parts_of(row, members))
        parts += [Paragraph(f"{name}:"), *own] if own and len(chosen) > 1 else own
    return parts


def _comparison(row: Row, members: GroupDays) -> Iterator[Part]:
    if members.comparison:
        yield from comparison.parts(members.comparison)


def _directions(study: Study) -> list[Part]:
    return list(map(Paragraph, tables.direction_sentences(study)))


def _members(rows: list[Row], group: Row) -> list[Row]:
    return [row for row in rows if (row["task"], row["recipe"]) == (group["task"], group["recipe"])]


def _decoded(study: Study, group: Row) -> Finding:
    days = _members(study.days, group)
    p_value = group["p_value"]
    is_above = p_value is not None and p_value <= ALPHA
    is_flagged = any(
        subject["confounds"] or eyes_warn(subject["eye_control"])
        for subject in _members(study.subjects, group)
    )
    test = "no test over subjects is possible" if p_value is None else f"p = {p_value:.2g}"
    answer = "above chance" if is_above else "not shown to be above chance for the group"
    if 1 < group["n_subjects"] < FEWEST_SUBJECTS:
        answer = f"too few subjects to test the group, which takes {FEWEST_SUBJECTS}"
        test += f", and fewer than {FEWEST_SUBJECTS} subjects cannot reach {ALPHA}"
    return Finding(
        f"Did the recipe {tables.group_name(study, group)} decode it?",
        "good" if is_above and not is_flagged and group["conclusion"] == BRAIN else "caution",
        f"{group['accuracy']:.0%} correct, where chance is {group['chance']:.0%}: "
        + answer
        + (", but a control is flagged." if is_above and is_flagged else "."),
        "95% interval {:.0%} to {:.0%}".format(*group["interval"])
        + f" over {counted(group['n_subjects'], 'subject')}; {test}. On their own, "
        f"{sum(day['above_chance'] for day in days)} of {len(days)} days are above chance.",
    )


def _eyes(study: Study) -> Finding:
    question = "Could it be the eyes?"
    by_verdict: dict[str, dict[str, None]] = {}
    for subject in study.subjects:
        by_verdict.setdefault(subject["eye_control"]["verdict"], {})[subject["subject"]] = None
    evidence = " ".join(f"Verdict {name}: {', '.join(who)}." for name, who in by_verdict.items())
    if any(eyes_warn(subject["eye_control"]) for subject in study.subjects):
        return Finding(question, "bad", "Yes, it could.", evidence)
    conclusions = {group["conclusion"] for group in study.groups}
    if conclusions == {NOT_DECODED}:
        return Finding(question, "none", "Nothing was decoded.", evidence)
    if UNDECIDED in by_verdict or BRAIN not in by_verdict or BRAIN not in conclusions:
        return Finding(question, "caution", "It cannot be ruled out.", evidence)
    return Finding(question, "good", "No: it is decoded with the eyes removed.", evidence)


def _what_was_decoded(study: Study, group: Row) -> Finding:
    finding = conclusion_finding(
        group["conclusion"], group["conclusion_reason"], group["outlasts_cue"]
    )
    if len(study.groups) == 1:
        return finding
    return replace(finding, question=f"What did {tables.group_name(study, group)} decode?")


def _all_days_used(study: Study) -> Finding:
    question = "Could every day be used?"
    if not study.failed:
        return Finding(question, "good", "Yes.", "A day's own report checks its recording.")
    names = dict.fromkeys(f"{day['subject']} {day['day']}" for day in study.failed)
    return Finding(question, "caution", "No.", f"Left out, as told below: {', '.join(names)}.")


def _tables(*listings: tables.Listing) -> list[Part]:
    return [Table(*listing) for listing in listings if listing.rows]


def _subjects(study: Study) -> Iterator[Part]:
    for task in dict.fromkeys(group["task"] for group in study.groups):
        yield drawing.picture(
            subject_figure(study, task),
            f"Each subject's accuracy with its 95% interval ({task}).",
            "subjects",
        )
    yield Table(*tables.subject_table(study))
    yield from (Paragraph(warning, warning=True) for warning in tables.warnings_of(study))
    if len(study.days) > len(study.subjects):
        yield Table(*tables.day_table(study))


def subject_figure(study: Study, task: str, *, new: Callable[..., Figure] = Figure) -> Figure:
    """Each subject's accuracy and interval in one task, beside chance and the eyes alone."""
    rows = [row for row in study.subjects if row["task"] == task]
    subjects, recipes = (list(dict.fromkeys(r[key] for r in rows)) for key in ("subject", "recipe"))
    figure, (axes,) = drawing.panels(height_in=3, new=new)
    for number, (recipe, colour) in enumerate(drawing.colours(recipes).items()):
        own = [row for row in rows if row["recipe"] == recipe]
        shift = 0.6 * ((number + 0.5) / len(recipes) - 0.5)
        places = np.array([subjects.index(row["subject"]) for row in own]) + shift
        axes.vlines(places, *np.transpose([row["interval"] for row in own]), color=colour, lw=1)
        axes.plot(
            places, [r["accuracy"] for r in own], "o", color=colour, label=drawing.short(recipe, 22)
        )
    firsts = [next(row for row in rows if row["subject"] == name) for name in subjects]
    places = np.arange(len(subjects), dtype=float)
    eyes = np.array([row["eye_control"]["accuracy"] for row in firsts], dtype=float)
    axes.plot(places + 0.36, eyes, "kx", label="eyes alone")
    chances = [row["chance"] for row in firsts]
    axes.hlines(chances, places - 0.45, places + 0.45, drawing.GREY, "dashed", lw=1, label="chance")
    shown = range(0, len(subjects), -(-len(subjects) // _MOST_NAMED_SUBJECTS))
    axes.set_xticks(
        shown, [drawing.short(subjects[at]) for at in shown], rotation=90 * (len(shown) > 10)
    )
    drawing.accuracy_axis(axes)
    drawing.legend(axes)
    return figure


def _curves(study: Study) -> Iterator[Part]:
    has_days = len(study.days) > len(study.subjects)
    figure, (by_size, *by_day) = drawing.panels(2 if has_days else 1, height_in=3, sharey=True)
    names = [tables.group_name(study, group) for group in study.groups]
    sizes = set()
    for group, (name, colour) in zip(study.groups, drawing.colours(names).items(), strict=True):
        subjects = _members(study.subjects, group)
        for row in [*subjects, group]:
            points = {p["trials_a_class"]: p["accuracy"] for p in row["learning_curve"]}
            style = (
                {"label": drawing.short(name, 30), "marker": "o"}
                if row is group
                else {"alpha": 0.3, "lw": 0.7}
            )
            by_size.plot(list(points), list(points.values()), color=colour, **style)
            sizes |= set(points)
        for subject in subjects if has_days else ():
            days = [d for d in _members(study.days, group) if d["subject"] == subject["subject"]]
            by_day[0].plot(
                np.arange(len(days)) + 1, [d["accuracy"] for d in days], "o-", color=colour, lw=0.8
            )
            by_day[0].set(xlabel="day", xticks=range(1, max(s["n_days"] for s in subjects) + 1))
    by_size.set(
        xscale="log", xlabel="training trials a class", xlim=(5, 1.2 * max(sizes, default=6))
    )
    by_size.set_xticks(sorted(sizes), map(str, sorted(sizes)))
    by_size.minorticks_off()
    drawing.accuracy_axis(by_size, study.groups[0]["chance"])
    drawing.legend(by_size)
    caption = (
        "Accuracy against the size of the training set, on four groups of blocks: subjects thin, "
        "their mean thick."
    )
    if has_days:
        caption += " Right: each subject from day to day."
    yield drawing.picture(figure, caption, "learning-curves")
    yield from _tables(tables.curve_table(study))
