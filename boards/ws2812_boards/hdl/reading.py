"""`read` takes a project's top module through each step, from its source to a flat module."""

from collections.abc import Collection, Mapping

from ws2812 import InputError

from ..families import Family
from . import cells, doubts, high_impedance, reals, repairs
from .gathering import Gatherer
from .module import Findings, FlatModule
from .project import Project


def read(
    project: Project,
    top: str,
    name: str,
    parameters: Mapping[str, object],
    blackboxes: Collection[str] = (),
    family: Family | None = None,
) -> FlatModule:
    """Reads `top` as a module of this `name`. If its cells fit several families, `family` wins."""
    boxes = {project.resolved(box) for box in blackboxes}
    design, values = Gatherer(project, boxes).elaborated(top, parameters)
    if unused := boxes - {one.definitionName for one in cells.unknown_instances(design)}:
        raise InputError(f"{top} has no instance of {min(unused)} to be a black box")
    # A missing module comes first, since it causes other errors.
    try:
        families = cells.families_for(design, boxes)
    except InputError:
        project.refuse_hiding_errors()
        raise
    design.refuse_errors()

    reals_in_functions = reals.rewrite_reals(design)
    doubts.note_doubts(design)
    high_impedance.mark_releases(design)
    repairs.copy_port_attributes(design)
    repairs.tie_supplies(design)
    repairs.unmix_assignments(design)
    missing_files = repairs.stage_data_files(design, project.files)
    cells.carry_parameters(design, boxes)
    cells.tap_black_boxes(design, boxes)
    if "." in top:  # Yosys would take it for a path.
        design.source.tokens[design.token(design.top.definition.location)] = name
    findings = Findings(design.drivers, missing_files, reals_in_functions, values)

    # Two families may have a cell of one name, and then its ports tell.
    errors = []
    candidates: list[Family | None] = [*sorted(families, key=lambda one: one is not family)]
    for candidate in candidates or [None]:
        try:
            return FlatModule(design.source, findings, candidate, name)
        except InputError as error:
            errors.append(error)
    raise errors[0]
