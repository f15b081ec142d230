"""One self-contained page that shows a result. It has no script, and prints on A4."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from importlib.resources import files

import gridform
from gridform.model.assessment import Envelope
from gridform.model.patterns import Patterns
from gridform.model.result import Result, Table
from gridform.model.units import Units
from gridform.report import cloth, findings, inputs, schedules
from gridform.report.cells import plain_table
from gridform.report.charts import convergence_chart, table_chart
from gridform.report.drawings.maps import cloth_maps, panel_map
from gridform.report.drawings.sheets import drawings, numbered
from gridform.report.foundations import final_reactions, reaction_envelope
from gridform.report.markup import Html, joined, note, picture, tag
from gridform.report.summary import summarise, verdict_paragraph
from gridform.report.wording import with_units

_MOST_SCENE_CHARACTERS = 100_000
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# The tables that the page shows in its own way or in its own place, or leaves to the CSV files.
_ELSEWHERE = {"nodes", "members", "reactions", "springs", "beam_forces", "checks"}
_ELSEWHERE |= {"cloth", "cloth stresses"}
_FOR_THE_WORKSHOP = ("cutting_list", "workshop_list", "clamp_marks")

Builders = Mapping[str, Callable[[], Table]]


def render_report(
    result: Result, builders: Builders, pictures: Sequence[tuple[str, bytes]], no_pictures: str
) -> str:
    """Return the page, given its tables by name, and captioned PNG pictures or why it has none."""
    title, verdict = result.title or "gridform report", verdict_paragraph(result)
    made = f"Made by gridform {gridform.__version__} on {date.today().isoformat()}."
    style = (files(__package__) / "report.css").read_text("utf-8")
    style += f'@page {{ @bottom-left {{ content: "{made}"; font: 7.5pt Arial, sans-serif; }} }}'
    labels = "".join(f"{name.capitalize()} in {unit}. " for name, unit in result.units.items())
    shown = tag("div", *(picture(*each) for each in pictures), kind="pictures") if pictures else ""
    gallery = joined([note(no_pictures), shown])
    sections = [each for each in _sections(result, builders, gallery) if each[1]]
    gaps = [tag("li", gap) for gap in verdict.lines[1:]]
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", title),
        tag("style", Html(style)),
    ]
    body = [
        tag("h1", title),
        note(
            f"{made} {labels or 'The units are those of the input. '}"
            f"{'A number with no unit beside it is in these. ' * bool(labels)}"
            "Tension is positive, and z is up."
        ),
        tag(
            "div",
            tag("p", verdict.lines[0]),
            tag("ul", *gaps) if gaps else "",
            kind=f"verdict {verdict.verdict}",
        ),
        tag("nav", *(tag("a", name, href=f"#part-{k}") for k, (name, _) in enumerate(sections))),
        *(
            tag("section", tag("h2", name), content, "\n", id=f"part-{k}")
            for k, (name, content) in enumerate(sections)
        ),
        tag("footer", made),
    ]
    return f"<!DOCTYPE html>\n{tag('html', tag('head', *head), tag('body', *body), lang='en')}\n"


def _sections(result: Result, builders: Builders, gallery: Html) -> Iterator[tuple[str, Html]]:
    """Yield the outcome, then the model and its loads, the results, and last the long lists."""
    units = Units(result.units)
    structure = result.structure or next((each.structure for each in result.cases.values()), None)
    model = structure or result.form
    net = model.network if model else result.network
    worst = findings.worst_checks(result, net)
    marked = [each.item for each in worst if each.item]
    numbering = numbered(result, net, structure, marked, units) if net else None

    def listed(name: str) -> Html:
        return plain_table(builders[name](), units) if name in builders else Html()

    yield "Governing checks", findings.governing_table(worst, numbering, units) if worst else Html()
    yield "Summary", _summary(result, units)
    yield "Pictures", gallery
    if numbering:
        yield "Plan and elevations", drawings(numbering, structure, details=False)
    if structure:
        yield "Materials", inputs.materials_table(structure, units)
        yield "Sections", inputs.sections_table(structure, units)
        yield "Springs", joined([inputs.springs_table(structure, units), listed("springs")])
    if model:
        yield "Fabrics", cloth.fabrics_table(model, units)
    for name, table in result.loading.items():
        yield name.capitalize(), plain_table(table, units)
    yield "Checks", findings.checks_table(result, units)
    states: dict[str, findings.State] = {
        name + " (form)" * (name in result.cases): form for name, form in result.stages.items()
    }
    states |= result.cases
    yield "Extreme forces", findings.extremes_table(states, units)
    if model:
        parts = [cloth.stresses_table(states, units)]
        parts += [listed("cloth stresses")] * (len(model.membranes) > 1)
        yield "Stresses in the cloth", joined([*parts, cloth_maps(model, result, units)])
    yield "Equilibrium", findings.balance_table(states, units)
    if numbering:
        yield "Envelope of reactions", reaction_envelope(result.cases, numbering, units)
    histories = {name: form.history for name, form in result.stages.items() if len(form.history)}
    steps = max(map(len, histories.values()), default=0)
    yield "Convergence", convergence_chart(histories) if steps > 1 else Html()
    for name, build in builders.items():
        # The list of members has the envelope of a run's own cases.
        study = result.studies.get(name.removesuffix(" (study)"))
        own = isinstance(study, Envelope) and set(study.cases) == set(result.cases)
        if study is not None and not own and name not in (*_ELSEWHERE, *_FOR_THE_WORKSHOP):
            table = build()
            heading = name.replace("_", " ")
            content = joined([table_chart(table, units), plain_table(table, units)])
            yield heading[:1].upper() + heading[1:], content
    if numbering:
        yield "Details", drawings(numbering, structure, details=True)
        yield "Members", schedules.members_table(result, structure, numbering, units)
        yield "Nodes", schedules.nodes_table(structure, numbering, units)
    if "reactions" in builders:
        yield "Reactions", plain_table(final_reactions(builders["reactions"](), result), units)
    for name, study in result.studies.items():
        if isinstance(study, Patterns):
            heading = "Cutting patterns" + f": {name}" * (name != "patterns")
            yield heading, joined([panel_map(study, units), cloth.panel_tables(study, units)])
    for name in _FOR_THE_WORKSHOP:
        yield name.replace("_", " ").capitalize(), listed(name)
    if result.scene:
        cut = len(result.scene) > _MOST_SCENE_CHARACTERS
        scene = tag("pre", result.scene[:_MOST_SCENE_CHARACTERS])
        yield "Input", joined([scene, note("It is cut short here; result.json has it whole" * cut)])


def _summary(result: Result, units: Units) -> Html:
    notes = [("notes", [with_units(each, units) for each in result.notes], "")] * bool(result.notes)
    parts = []
    for heading, lines, verdict in [*summarise(result), *notes]:
        parts.append(tag("dt", heading, kind=verdict * (verdict != "passed")))
        parts.append(tag("dd", *(joined([line, tag("br")]) for line in lines)))
    return tag("dl", *parts)
