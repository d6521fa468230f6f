"""A study's tables, worded once for the terminal and for the report."""

from collections.abc import Sequence

from analysis.evaluation.eyes import eyes_warn
from analysis.evaluation.result import SIMULATED
from analysis.study.summary import Row, Study
from analysis.tables import Listing, p_in_words, shown

_SCORE_HEADER = ("trials", "accuracy", "95% interval", "chance", "p", "eyes alone", "conclusion")


def subject_table(study: Study) -> Listing:
    rows = [
        [s["subject"], s["recipe"], str(s["n_days"]), *_scores(s), ", ".join(s["confounds"])]
        for s in study.subjects
    ]
    header = ("subject", "recipe", "days", *_SCORE_HEADER, "other flags")
    caption = "Each subject; p is the permutation test's, for a subject with one day."
    return _with_tasks(Listing(caption, header, rows), study.subjects, study)


def day_table(study: Study) -> Listing:
    rows = [[day["subject"], day["day"], day["recipe"], *_scores(day)] for day in study.days]
    listing = Listing("Each day.", ("subject", "day", "recipe", *_SCORE_HEADER), rows)
    return _with_tasks(listing, study.days, study)


def group_table(study: Study) -> Listing:
    rows = [[group["recipe"], str(group["n_subjects"]), *_scores(group)] for group in study.groups]
    caption = "Means over subjects; p is Wilcoxon's one-sided test against each one's chance."
    listing = Listing(caption, ("recipe", "subjects", *_SCORE_HEADER), rows)
    return _with_tasks(listing, study.groups, study)


def paired_table(study: Study) -> Listing:
    rows = [
        [
            f"{test['first']} − {test['second']}",
            str(test["n_subjects"]),
            f"{100 * test['difference']:+.1f}",
            " to ".join(f"{100 * end:+.1f}" for end in test["interval"]),
            *(shown(test[key], ".2g") for key in ("p_value", "p_holm", "p_t_test")),
        ]
        for test in study.paired_tests
    ]
    header = ("recipes", "subjects", "points", "95% interval", "Wilcoxon p", "Holm p", "t-test p")
    listing = Listing("Paired two-sided tests between recipes.", header, rows)
    return _with_tasks(listing, study.paired_tests, study)


def curve_table(study: Study) -> Listing:
    """The groups' learning curves. It has no rows if the days were too short for one."""
    longest = max((group["learning_curve"] for group in study.groups), key=len)
    sizes = [str(point["trials_a_class"]) for point in longest]
    rows = []
    for group in study.groups:
        found = [f"{point['accuracy']:.1%}" for point in group["learning_curve"]]
        rows.append([group["recipe"], *found, *["–"] * (len(sizes) - len(found))])
    caption = "Learning curves: accuracy by training trials a class."
    listing = _with_tasks(Listing(caption, ("recipe", *sizes), rows), study.groups, study)
    return listing if sizes else listing._replace(rows=[])


def group_name(study: Study, group: Row) -> str:
    """Its recipe, with its task if the study has several."""
    has_tasks = len({each["task"] for each in study.groups}) > 1
    return f"{group['recipe']} on {group['task']}" if has_tasks else group["recipe"]


def direction_sentences(study: Study) -> list[str]:
    """The mean angular error of each group whose classes are places."""
    sentences = []
    for group in study.groups:
        found = group["direction"]
        if found:
            test = "" if found["p_value"] is None else f" ({p_in_words(found['p_value'])})"
            sentences.append(
                f"The mean angular error of {group_name(study, group)} was "
                f"{found['mean_error_deg']:.0f}°, where guessing gives "
                f"{found['chance_error_deg']:.0f}°{test}."
            )
    return sentences


def warnings_of(study: Study) -> list[str]:
    """A sentence for each flagged control, and for each day that was left out."""
    eyes = dict.fromkeys(s["subject"] for s in study.subjects if eyes_warn(s["eye_control"]))
    found: dict[str, dict[str, str]] = {}
    for day in study.days:
        for check in filter(lambda check: check["flagged"], day["confounds"]):
            place = f"{day['subject']} {day['day']}"
            found.setdefault(check["name"], {})[place] = check["sentence"]
    others = [
        f"{', '.join(days)}. For the first: {next(iter(days.values()))}" for days in found.values()
    ]
    by_eyes = (
        f"The eyes alone give the answer away for {', '.join(eyes)}: there, the accuracy does "
        "not show that the brain was decoded."
    )
    failures = [f"{f['subject']} {f['day']} is left out: {f['error']}" for f in study.failed]
    warnings = [by_eyes] if eyes else []
    return [*warnings, *others, *dict.fromkeys(failures)]


def main_listings(study: Study) -> list[Listing]:
    """The tables of subjects, groups, paired tests and learning curves, where they have rows."""
    listings = [table(study) for table in (subject_table, group_table, paired_table, curve_table)]
    return [listing for listing in listings if listing.rows]


def conclusions_of(study: Study) -> list[str]:
    """A sentence for each group."""
    return [
        f"Conclusion for {group_name(study, group)}: {group['conclusion']}. "
        f"{group['conclusion_reason']}"
        for group in study.groups
    ]


def as_text(study: Study) -> str:
    """The study as `reachlab evaluate` prints it."""
    paragraphs = [SIMULATED] if study.simulated else []
    paragraphs += map(str, main_listings(study))
    paragraphs += filter(None, ["\n".join(direction_sentences(study))])
    for group, members in zip(study.groups, study.members, strict=True):
        if members.comparison:
            heading = f"{group_name(study, group)}:\n" if len(study.groups) > 1 else ""
            paragraphs.append(f"{heading}{members.comparison}")
    alerts = "\n".join(f"WARNING: {warning}" for warning in warnings_of(study))
    if any(day.get("prior") for day in study.days):
        paragraphs.append("auto built on the prior, less each subject's own days if it has others.")
    return "\n\n".join(filter(None, [*paragraphs, alerts, "\n".join(conclusions_of(study))]))


def _scores(row: Row) -> list[str]:
    eyes = row["eye_control"]
    by_eyes = "not checked" if eyes["accuracy"] is None else f"{eyes['accuracy']:.1%}"
    if eyes["flagged"]:
        by_eyes += f" FLAGGED in {eyes['n_flagged']}" if "n_flagged" in eyes else " FLAGGED"
    if "verdict" in eyes:
        by_eyes += f" (verdict: {eyes['verdict']})"
    return [
        str(row["n_trials"]),
        f"{row['accuracy']:.1%}",
        " to ".join(f"{end:.1%}" for end in row["interval"]),
        f"{row['chance']:.1%}",
        shown(row["p_value"], ".2g"),
        by_eyes,
        row["conclusion"],
    ]


def _with_tasks(listing: Listing, rows: Sequence[Row], study: Study) -> Listing:
    if len({day["task"] for day in study.days}) == 1:
        return listing
    named = [[row["task"], *cells] for row, cells in zip(rows, listing.rows, strict=True)]
    return Listing(listing.caption, ("task", *listing.header), named)
