"""`Gatherer` collects the source of one top module, in Verilog and VHDL, and elaborates it."""

from collections.abc import Collection, Mapping
from typing import Any

from pyslang.ast import SymbolKind
from pyslang.syntax import SyntaxKind

from ..families import FAMILIES
from . import cells, parameters, repairs
from .design import ElaboratedSource
from .preprocess import Unit
from .project import Project
from .source import Source, escaped


class Gatherer:
    """This translates each entity that it comes to, since its generics are known only then."""

    def __init__(self, project: Project, blackboxes: Collection[str]) -> None:
        self._project, self._blackboxes = project, blackboxes
        self._source, self._taken = Source(), set[int]()
        #: The name of the module for each entity and its generics.
        self._translated: dict[tuple[str, str], str] = {}
        self._from_vhdl: list[range] = []

    def elaborated(
        self, top: str, values: Mapping[str, object]
    ) -> tuple[ElaboratedSource, Mapping[str, str]]:
        """Returns the design, and the value of each of its top module's parameters."""
        if top in self._project.entities:
            top, generics = self._translate(top, values)
            return self._settled(top), generics
        self._take([top])
        if values:
            parameters.set_parameters(ElaboratedSource(self._source, top), values)
        design = self._settled(top)
        parameters.check_parameters(design, values)
        return design, parameters.parameter_values(design)

    def _settled(self, top: str) -> ElaboratedSource:
        """Elaborates the source again for as long as that leads to edits."""
        steps = (repairs.make_variables, self._translate_entities, self._match_case)
        while True:
            design = ElaboratedSource(self._source, top)
            if not any(step(design) for step in steps):
                return design

    def _take(self, modules: Collection[str]) -> None:
        for unit in self._project.units_for(modules, self._blackboxes):
            if id(unit) not in self._taken:
                self._taken.add(id(unit))
                self._append(unit)

    def _append(self, unit: Unit) -> None:
        self._source.extend([unit.directives, *unit.tokens], [unit.places[0], *unit.places])

    def _translate(
        self, entity: str, values: Mapping[str, object]
    ) -> tuple[str, Mapping[str, str]]:
        """Adds an entity to the source. Returns its module's name, and its generics' values."""
        vhdl, source = self._project.vhdl, self._source
        assert vhdl is not None
        translation = vhdl.translate(entity, values, self._component, self._blackboxes)
        start = len(source.tokens)
        for unit in translation.units:
            self._append(unit)
        self._from_vhdl.append(range(start, len(source.tokens)))
        for token in self._from_vhdl[-1] if vhdl.doubts else ():
            # Our own names for a signal add a `$` or a field to it.
            name = source.tokens[token].strip("\\ ").replace(".", "$").partition("$")[0]
            if doubt := vhdl.doubts.get((source.places[token], name.lower())):
                source.doubts[token] = doubt
        self._take({name for unit in translation.units for name in unit.instantiates})
        return translation.units[0].name, translation.generics

    def _component(self, name: str) -> str:
        """Spells a component's name as the module, the black box or the FPGA's cell does."""
        known = [*self._project.definitions, *self._blackboxes]
        if any(family.has_cell(name.upper()) for family in FAMILIES):
            known.append(name.upper())
        return next((one for one in known if one.lower() == name.lower()), name)

    def _translate_entities(self, design: ElaboratedSource) -> bool:
        """Gives each instance of an entity in Verilog a module for its generics."""
        has_changed = False
        for instance in cells.unknown_instances(design):
            entity, syntax = instance.definitionName.lower(), instance.syntax.parent
            if entity not in self._project.entities:
                continue
            name = design.token(syntax.type.location)
            if entity in self._blackboxes:
                has_changed |= instance.definitionName != entity
                self._source.tokens[name] = escaped(entity)
                continue
            if (values := self._generics(design, instance, entity)) is None:
                has_changed = True
            elif self._source.is_first(range(name, name + 1), key := (entity, repr(values))):
                if key not in self._translated:
                    self._translated[key] = self._translate(entity, values)[0]
                self._source.tokens[name] = escaped(self._translated[key])
                if syntax.parameters:
                    self._source.replace(design.span(syntax.parameters))
                has_changed = True
        return has_changed

    def _generics(
        self, design: ElaboratedSource, instance: Any, entity: str
    ) -> dict[str, str] | None:
        """Returns None if their values can only be known once the source is elaborated again."""
        assert self._project.vhdl is not None
        source, in_order = self._source, self._project.vhdl.generics_of(entity)
        settings = [one for one in cells.settings_of(instance) if one.expr is not None]
        if len(settings) > len(in_order):
            raise source.error(design.token(instance.location), f"{entity} has fewer generics")
        # slang does not work out the parameters of a module that it does not know.
        copies = [f"ws2812_generic{design.span(one).start}" for one in settings]
        if settings and source.is_first(design.span(settings[0]), "copied"):
            texts = (source.text_of(design.span(one.expr)) for one in settings)
            items = (
                f"localparam {copy} = {text};" for copy, text in zip(copies, texts, strict=True)
            )
            cells.put_before(design, instance.syntax.parent, " ".join(items))
        values = {}
        for setting, copy, name in zip(settings, copies, in_order, strict=False):
            if (constant := instance.parentScope.find(copy)) is None:
                return None
            if not constant.value:
                design.refuse_errors()
            is_named = setting.kind == SyntaxKind.NamedParamAssignment
            text = parameters.value_text(constant.initializer, constant.value)
            values[setting.name.valueText if is_named else name] = text
        return values

    def _match_case(self, design: ElaboratedSource) -> bool:
        """Spells each port and parameter between Verilog and VHDL as the module itself does."""
        has_changed = False
        for instance in design.all(SymbolKind.Instance, SymbolKind.UninstantiatedDef):
            if not self._touches_vhdl(design, instance):
                continue
            is_known = instance.kind == SymbolKind.Instance
            own = [*instance.body.portList, *instance.body.parameters] if is_known else []
            spelled = {one.name.lower(): one.name for one in own}
            for one in (*cells.parts(instance.syntax.connections), *cells.settings_of(instance)):
                if not (name := getattr(one, "name", None)):
                    continue
                # The cells of all three families have their ports in upper case.
                usual = name.valueText if is_known else name.valueText.upper()
                if (right := spelled.get(usual.lower(), usual)) != name.valueText:
                    self._source.tokens[design.token(name.location)] = escaped(right)
                    has_changed = True
        return has_changed

    def _touches_vhdl(self, design: ElaboratedSource, instance: Any) -> bool:
        if instance.syntax is None or instance.syntax.kind != SyntaxKind.HierarchicalInstance:
            return False
        ends = (
            [instance, instance.definition] if instance.kind == SymbolKind.Instance else [instance]
        )
        return any(design.token(end.location) in span for end in ends for span in self._from_vhdl)
