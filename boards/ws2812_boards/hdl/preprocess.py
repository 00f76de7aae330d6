"""slang expands includes and macros here, and the result is cut into modules and other units.

What synthesis cannot use is left out, such as `$display`. So is what would let it differ from a
simulator, such as `unique` and `full_case`.
"""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from pyslang import Bag, Diagnostic, DiagnosticEngine, Diags, SourceLocation, SourceManager
from pyslang.ast import VisitAction
from pyslang.driver import CommandLineOptions, Driver
from pyslang.parsing import Token, TokenKind
from pyslang.syntax import SyntaxKind, SyntaxTree

from ws2812 import InputError

from .files import Files, no_such_file
from .source import Place, escaped

#: Synthesis by Yosys reads the text with the same leniency.
SLANG_OPTIONS = "--compat vcs --timescale 1ns/1ns --max-constexpr-steps 4000000"

_MAX_INCLUDE_DEPTH = 12
_VENDORS = ("synthesis", "synopsys", "pragma", "altera", "xilinx")
_DEFINITIONS = (
    SyntaxKind.ModuleDeclaration,
    SyntaxKind.InterfaceDeclaration,
    SyntaxKind.PackageDeclaration,
    SyntaxKind.ProgramDeclaration,
)
_DIRECTIVES = (
    SyntaxKind.TimeScaleDirective,
    SyntaxKind.DefaultNetTypeDirective,
    SyntaxKind.ResetAllDirective,
)
# A simulator ignores these, and Yosys would obey them.
_HINTS = ("full_case", "parallel_case", "init")
_QUALIFIERS = (TokenKind.UniqueKeyword, TokenKind.Unique0Keyword, TokenKind.PriorityKeyword)
_OUTPUT_TASK = re.compile(
    r"\$(f?(display|write|monitor|strobe)\w*|dump\w+|info|warning|error|fatal|finish|stop"
    r"|timeformat|fclose|fflush)"
)


@dataclass
class Unit:
    """A unit is a module, an interface or a package. Any other outermost item has no name."""

    name: str = ""
    is_module: bool = False
    has_outputs: bool = False
    tokens: list[str] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    #: The modules that it instantiates, and every name that it has in it.
    instantiates: set[str] = field(default_factory=set)
    mentions: set[str] = field(default_factory=set)
    #: The directives that are in force for it, such as its timescale.
    directives: str = ""


@dataclass
class Preprocessed:
    """This is the `units` of some files, and each syntax error with its place."""

    units: list[Unit]
    errors: list[tuple[Place, str]]


def slang_options(more: str = "") -> Bag:
    return _driver(more).createOptionBag()


@cache  # The options point into it, so it must stay.
def _driver(more: str) -> Driver:
    driver = Driver()
    driver.addStandardArgs()
    driver.parseCommandLine(f"slang {SLANG_OPTIONS} {more}", CommandLineOptions())
    driver.processOptions(checkFiles=False)
    return driver


def preprocess(files: Files, paths: Sequence[Path], defines: Mapping[str, str]) -> Preprocessed:
    """Reads the files as one compilation unit, so that a macro holds in the files after its own."""
    result = _read(files, paths, defines, ())
    # A `.v` file may have SystemVerilog in it, or use its keywords as names.
    if old := {place.path for place, _ in result.errors if place.path.suffix.lower() != ".sv"}:
        retried = _read(files, paths, defines, old)
        old -= {place.path for place, _ in retried.errors}
        result = _read(files, paths, defines, old) if old else result
    # A shell sorts `*.v` by name, which may put a file of macros after its users.
    with_units = {unit.places[0].path for unit in result.units}
    macros_first = sorted(paths, key=with_units.__contains__)
    if result.errors and macros_first != list(paths):
        return min(
            result, preprocess(files, macros_first, defines), key=lambda one: len(one.errors)
        )
    return result


def generated_units(lines: Sequence[tuple[Place, str]]) -> list[Unit]:
    """Returns the units of Verilog that we have written, each line of it for a user's line."""
    manager = SourceManager()
    tree = SyntaxTree.fromText("\n".join(text for _, text in lines), manager)
    assert not any(diagnostic.isError() for diagnostic in tree.diagnostics)
    return list(_units(tree, lambda location: lines[manager.getLineNumber(location) - 1][0]))


def _read(
    files: Files, paths: Sequence[Path], defines: Mapping[str, str], old: Collection[Path]
) -> Preprocessed:
    """Parses the files. Those that are `old` have only the keywords of Verilog 2005."""
    formats = (f"--translate-off-format {name},translate_off,translate_on" for name in _VENDORS)
    options = slang_options(" ".join([*formats, f"--max-include-depth {_MAX_INCLUDE_DEPTH}"]))
    settings = options.preprocessorOptions
    settings.predefines = [f"{name}={text}" for name, text in {"SYNTHESIS": 1, **defines}.items()]
    settings.additionalIncludePaths = [folder.resolve() for folder in files.folders]
    options.preprocessorOptions = settings

    known = {path.resolve(): path for path in paths}
    while True:
        manager, buffers = SourceManager(), []
        for resolved, path in known.items():
            # Vendors' tools let a macro go on after a backslash with spaces behind it.
            text = re.sub(r"\\[ \t]+\n", "\\\\\n", files.read(path)) + "\n"
            if path in old:
                text = f'`begin_keywords "1364-2005" {text}`end_keywords\n'
            buffers.append(manager.assignText(str(resolved), text))
        given = buffers[: len({path.resolve() for path in paths})]
        tree = SyntaxTree.fromBuffers(given, manager, options)
        # slang has read these for itself, as UTF-8 whatever they are. So go round again.
        found = (one.buffer.id for one in tree.getIncludeDirectives() if one.buffer)
        included = {Path(manager.getFullPath(buffer)).resolve() for buffer in found} - known.keys()
        if not included:
            break
        known |= {path: _as_typed(path) for path in sorted(included)}

    buffer_paths: dict[int, Path] = {}

    def place_of(location: SourceLocation) -> Place:
        location = manager.getFullyExpandedLoc(location)
        if location.buffer.id not in buffer_paths:
            resolved = Path(manager.getFullPath(location.buffer)).resolve()
            buffer_paths[location.buffer.id] = known.get(resolved, paths[0])
        return Place(buffer_paths[location.buffer.id], manager.getLineNumber(location))

    errors = [
        (place_of(diagnostic.location), _message(manager, diagnostic))
        for diagnostic in tree.diagnostics
        if diagnostic.isError() and diagnostic.code != Diags.MisplacedTrailingSeparator
    ]
    if endless := [error for error in errors if error[1].startswith("the includes")]:
        raise InputError(f"{endless[0][0]}: {endless[0][1]}")
    return Preprocessed(list(_units(tree, place_of)), errors)


def _as_typed(path: Path) -> Path:
    return path.relative_to(os.getcwd()) if path.is_relative_to(os.getcwd()) else path


def _message(manager: SourceManager, diagnostic: Diagnostic) -> str:
    if diagnostic.code == Diags.CouldNotOpenIncludeFile:
        return no_such_file(str(diagnostic.args[0]))
    if diagnostic.code == Diags.ExceededMaxIncludeDepth:
        return f"the includes go more than {_MAX_INCLUDE_DEPTH} deep. Does a file include itself?"
    return DiagnosticEngine(manager).formatMessage(diagnostic)


def _units(tree: SyntaxTree, place_of: Callable[[SourceLocation], Place]) -> Iterator[Unit]:
    root: Any = tree.root
    directives: dict[SyntaxKind, str] = {}
    for member in root.members if root.kind == SyntaxKind.CompilationUnit else [root]:
        for trivia in member.getFirstToken().trivia:
            if (directive := trivia.syntax()) is not None and directive.kind in _DIRECTIVES:
                if directive.kind == SyntaxKind.ResetAllDirective:
                    directives.clear()
                elif "none" in (words := _Collector(directive, place_of).unit.tokens)[-1]:
                    directives.pop(directive.kind, "")  # It leaks into files that need nets.
                else:
                    directives[directive.kind] = " ".join(words)
        unit = _Collector(member, place_of).unit
        unit.directives = " ".join(["`resetall", *directives.values()])
        if member.kind in _DEFINITIONS:
            unit.name = member.header.name.valueText
            unit.is_module = member.kind == SyntaxKind.ModuleDeclaration
            has_ports = member.header.ports is not None and len(member.header.ports.ports) > 0
            unit.has_outputs = has_ports and not {"output", "inout"}.isdisjoint(unit.tokens)
            if any(spec.name.valueText == "blackbox" for spec in _specs(member.attributes)):
                continue  # It only declares the ports of a module that is somewhere else.
        if unit.tokens and member.kind != SyntaxKind.BindDirective:
            yield unit


def _specs(attributes: Any) -> list[Any]:
    return [spec for one in attributes for spec in one.specs if not isinstance(spec, Token)]


class _Collector:
    """This walks a piece of syntax, and puts the tokens that are worth keeping in `unit`."""

    def __init__(self, node: Any, place_of: Callable[[SourceLocation], Place]) -> None:
        self.unit, self._place_of = Unit(), place_of
        node.visit(self._visit)

    def _add(self, text: str, token: Token) -> None:
        self.unit.tokens.append(text)
        self.unit.places.append(self._place_of(token.location))

    def _visit(self, node: Any) -> VisitAction:
        if isinstance(node, Token):
            self._token(node)
        elif node.kind == SyntaxKind.HierarchyInstantiation:
            self.unit.instantiates.add(node.type.valueText)
        elif node.kind == SyntaxKind.AttributeInstance:
            for spec in _specs([node]):
                if spec.name.valueText not in _HINTS:
                    tokens = _Collector(spec, self._place_of).unit.tokens
                    self._add(f"(* {' '.join(tokens)} *)", spec.name)
            return VisitAction.Skip
        elif node.kind == SyntaxKind.ExpressionStatement:
            if _OUTPUT_TASK.fullmatch((first := node.getFirstToken()).rawText):
                self._add(";", first)
                return VisitAction.Skip
        elif node.kind == SyntaxKind.SpecifyBlock:
            return VisitAction.Skip
        return VisitAction.Advance

    def _token(self, token: Token) -> None:
        kind, tokens = token.kind, self.unit.tokens
        if token.isMissing or kind in _QUALIFIERS or not token.rawText:
            return
        if kind == TokenKind.Identifier:
            self.unit.mentions.add(token.valueText)
            text = escaped(token.valueText)
        elif kind == TokenKind.StringLiteral:
            letters = token.rawText.replace("\\\n", "").encode()
            text = "".join(chr(byte) if 32 <= byte < 127 else f"\\{byte:03o}" for byte in letters)
        elif kind in (TokenKind.Tri0Keyword, TokenKind.Tri1Keyword):
            text = "wire"  # The pull matters only if nothing drives it, which is then refused.
        else:
            text = token.rawText
        if kind == TokenKind.CloseParenthesis and tokens[-1:] == [","] and self._ends_list():
            tokens[-1] = ""
        self._add(text, token)

    def _ends_list(self) -> bool:
        """Tells a comma too many, which Yosys and Quartus allow, from a port that is left open."""
        return self.unit.tokens[-2] != "," and self.unit.tokens[-2] != "("
