"""`Project` is a user's Verilog and VHDL files with the modules and entities in them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ws2812.arguments import InputError, argument, closest_name
from ws2812_sim.progress import announce

from .files import VHDL_SUFFIXES, Files, Paths
from .preprocess import Unit, preprocess
from .source import Place
from .vhdl import VhdlLibrary


@dataclass(frozen=True)
class Definition:
    """A definition is a module or an entity, with the names of those that it instantiates."""

    place: Place
    has_outputs: bool
    instantiates: Collection[str]


class Project:
    """This has the `definitions` in some files, by name. That of an entity is in lower case."""

    def __init__(self, paths: Paths, includes: Paths, defines: Mapping[str, object]) -> None:
        announce("Reading the source")
        self._paths = list({Path(path).resolve(): Path(path) for path in paths}.values())
        self.files = Files(self._paths[0].parent, includes)
        self.defines = {name: _macro_text(name, value) for name, value in defines.items()}
        vhdl = [path for path in self._paths if path.suffix.lower() in VHDL_SUFFIXES]
        verilog = [path for path in self._paths if path not in vhdl]
        for path in self._paths:
            self.files.read(path)

        self.definitions: dict[str, Definition] = {}
        self._units: list[Unit] = []
        #: Each syntax error, after the file that has it.
        self._errors: list[tuple[Path | None, str]] = []
        self.vhdl = VhdlLibrary(self.files, vhdl) if vhdl else None
        if self.vhdl:
            self._errors += [(error.path, str(error)) for error in self.vhdl.errors]
            for name, place in self.vhdl.places.items():
                uses = self.vhdl.instantiated_by(name)
                self.definitions[name] = Definition(place, self.vhdl.has_outputs(name), uses)
        self.entities = set(self.definitions)
        self._seen: set[tuple[object, ...]] = set()
        self._twice: dict[str, str] = {}
        if verilog:
            read = preprocess(self.files, verilog, self.defines)
            self._errors += [(place.path, f"{place}: {text}") for place, text in read.errors]
            for unit in read.units:
                self._add(unit)
        self._by_lower_case = {name.lower(): name for name in self.definitions}

    def _add(self, unit: Unit) -> None:
        # A file may be both given and included, and then it counts once.
        if (key := (unit.places[0], *unit.tokens)) in self._seen:
            return
        self._seen.add(key)
        if unit.name in self.definitions:
            first = self.definitions[unit.name].place
            self._twice[unit.name] = f"{unit.places[0]}: {unit.name} is also defined at {first}"
        elif unit.is_module:
            self.definitions[unit.name] = Definition(
                unit.places[0], unit.has_outputs, unit.instantiates
            )
        self._units.append(unit)

    def resolved(self, name: str, *, is_in_vhdl: bool = False) -> str:
        """Returns the name of the definition that an instance means. VHDL does not heed case."""
        if name not in self.definitions and (is_in_vhdl or name.lower() in self.entities):
            return self._by_lower_case.get(name.lower(), name)
        return name

    def _used_by(self, name: str) -> set[str]:
        names = self.definitions[name].instantiates if name in self.definitions else ()
        return {self.resolved(one, is_in_vhdl=name in self.entities) for one in names}

    def hides_code(self) -> bool:
        """Tells whether any file may have a part that is only for a simulator."""
        texts = self.files.texts.values()
        return any("SYNTHESIS" in text or "translate_off" in text for text in texts)

    def top(self, named: str | None, among: Paths) -> str:
        """Returns the `named` design, or else the one in these files that no other uses."""
        homes = {Path(path).resolve() for path in among}
        designs = {name for name, one in self.definitions.items() if one.has_outputs}
        # An error may have hidden the real top, but not if it is in a testbench.
        benches = {one.place.path for one in self.definitions.values()}
        benches -= {self.definitions[name].place.path for name in designs}
        if named:
            named = self.resolved(named)
            if named not in self.definitions:
                self._refuse_errors(benches)
                named = closest_name(named, self.definitions, "module")
            tops = [named]
        else:
            self._refuse_errors(benches if designs else ())
            own = [n for n, one in self.definitions.items() if one.place.path.resolve() in homes]
            used = {one for name in designs for one in self._used_by(name) - {name}}
            own_designs = [name for name in own if name in designs]
            tops = [name for name in own_designs if name not in used] or own_designs or own
            tops = tops or [name for name in self.definitions if name in designs - used]
        if not tops:
            raise InputError(f"{self._paths[0]} has no module or entity")
        if tops[0] not in designs:
            raise InputError(
                f"{self.definitions[tops[0]].place}: {tops[0]} has no outputs, so it looks like a "
                f"testbench. Give the module that it tests, which needs none"
            )
        if len(tops) > 1:
            raise InputError(
                f"the top module could be {' or '.join(tops)}. Name it with {argument('top')}"
            )
        return tops[0]

    def _refuse_errors(self, spared: Collection[Path]) -> None:
        for path, message in self._errors:
            if path not in spared:
                raise InputError(message)

    def _files_of(self, names: Collection[str]) -> set[Path]:
        return {self.definitions[name].place.path for name in names if name in self.definitions}

    def refuse_hiding_errors(self) -> None:
        """Refuses an error in a file in which no definition was found, since it may hide one."""
        self._refuse_errors(self._files_of(self.definitions))

    def units_for(self, modules: Collection[str], blackboxes: Collection[str]) -> list[Unit]:
        """Returns these modules with all that they use. Only their files must be free of errors."""
        needed, more = set[str](), set(modules)
        while True:
            needed |= more.difference(blackboxes)
            units = [one for one in self._units if not one.name or one.name in needed]
            # Any name may be a package or an interface, but only an instance is a module.
            more = {name for one in units for name in one.mentions if name not in self.definitions}
            more.update(name for one in units for name in one.instantiates)
            if needed.issuperset(more.difference(blackboxes)):
                break
        vhdl = {path for path in self._paths if path.suffix.lower() in VHDL_SUFFIXES}
        self._refuse_errors(vhdl | self._files_of(self.definitions) - self._files_of(needed))
        for unit in units:
            if unit.name in self._twice:
                raise InputError(self._twice[unit.name])
        return units


def _macro_text(name: str, value: object) -> str:
    text = "1" if value is None else str(value)
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_$]*", name):
        raise InputError(f"{name!r} cannot be defined, since it is no name in Verilog")
    if not text.isprintable() or text.endswith("\\"):
        raise InputError(f"the value of the define {name} must be one line")
    return text
