"""Finds the mutants of a C file, and writes all of them into one copy of it.

The copy behaves as the mutant whose number is in the variable `mutant`; 0 is the original.
"""
import re
from dataclasses import dataclass, field

LEXEME = re.compile(
    r"""(?P<skip>/\*.*?\*/|\\\n|[ \t]+|^\#(?!define\ \w+\()(?:\\\n|[^\n])*)
      | ^\#define\ \w+ | "(?:\\.|[^"])*" | '(?:\\.|[^'])*' | \w+
      | -> | \+\+ | -- | && | \|\| | (?:<<|>>|[-+*/%&|^<>=!])=? | .""",
    re.VERBOSE | re.DOTALL | re.MULTILINE)
CLOSERS = {"(": ")", "[": "]", "{": "}"}
COMPARISONS = {"==", "!=", "<", ">", "<=", ">="}
SEPARATORS = {",", ";", "?", ":", "return", "else", "=", "+=", "-=", "*=", "/=", "%=", "&=", "|=",
              "^=", "<<=", ">>="}
# Also a declaration, and a hint to the optimiser.
NO_EFFECT = re.compile(r"(return|break|continue|enum|IFC_TCB_KEEP_APART)\b|\(void\)|\w+ \**\w")


@dataclass
class Node:
    """A token, or an opening bracket with all that it holds."""
    text: str
    start: int
    end: int
    inside: list["Node"] = field(default_factory=list)


@dataclass
class Mutant:
    path: str
    line: int
    function: str
    change: str


def parse(source: str) -> list[Node]:
    stack = [Node("", 0, 0)]
    for match in LEXEME.finditer(source):
        node = Node(match[0], match.start(), match.end())
        if match["skip"] or (node.text == "\n" and len(stack) > 1):
            continue
        if node.text == CLOSERS.get(stack[-1].text):
            stack.pop().end = node.end
            continue
        stack[-1].inside.append(node)
        if node.text in CLOSERS:
            stack.append(node)
    return stack[0].inside


def split(nodes: list[Node], separators: set[str]) -> list[tuple[list[Node], str]]:
    """The runs between separators, each with the separator after it."""
    runs = []
    start = 0
    for i, node in enumerate([*nodes, Node("", 0, 0)]):
        if node.text in separators or i == len(nodes):
            if i > start:
                runs.append((nodes[start:i], node.text))
            start = i + 1
    return runs


class Mutator:
    def __init__(self, path: str, source: str, mutants: list[Mutant]) -> None:
        """Appends to `mutants`, in which mutant number N is at N - 1."""
        self.path, self.source, self.mutants = path, source, mutants
        self.function = ""
        self.returns_bool = False
        self.insertions: list[tuple[int, int, str]] = []
        nodes = parse(source)
        for i, node in enumerate(nodes):
            if node.text.startswith("#define"):
                self.function = node.text.split()[1]
                self.expression(split(nodes[i + 2:], {"\n"})[0][0])
            elif node.text == "{" and [n.text for n in nodes[i - 2:i]] == ["(", "\n"]:
                self.function = nodes[i - 3].text
                self.returns_bool = nodes[i - 4].text == "bool"
                self.block(node.inside)

    def mutated(self) -> str:
        text = self.source
        for at, _, insertion in sorted(self.insertions, reverse=True):
            text = text[:at] + insertion + text[at:]
        return "extern int mutant;\n" + text

    def text_of(self, nodes: list[Node]) -> str:
        return " ".join(self.source[nodes[0].start:nodes[-1].end].replace("\\\n", "").split())

    def add(self, nodes: list[Node], change: str, template: str) -> None:
        """In `template`, @ is the original and # tests for this mutant. Outer ones come first."""
        line = self.source.count("\n", 0, nodes[0].start) + 1
        self.mutants.append(
            Mutant(self.path, line, self.function, f"{change}: {self.text_of(nodes)}"))
        number = len(self.mutants)
        before, after = template.replace("#", f"(mutant == {number})").split("@")
        self.insertions += [(nodes[0].start, number, before), (nodes[-1].end, -number, after)]

    def block(self, nodes: list[Node]) -> None:
        while nodes:
            first = nodes[0]
            if first.text in ("if", "while", "for"):
                if first.text != "for":
                    self.expression(nodes[1].inside, is_condition=True)
                nodes = nodes[2:]
            elif first.text in ("{", "else"):
                self.block(first.inside)
                nodes = nodes[1:]
            else:
                statement = split(nodes, {";"})[0][0]
                if not NO_EFFECT.match(self.text_of(statement)):
                    self.add(statement, "removed", "(# ? (void)0 : (void)(@))")
                self.expression(statement, first.text == "return" and self.returns_bool)
                nodes = nodes[len(statement) + 1:]

    def expression(self, nodes: list[Node], is_condition: bool = False) -> None:
        for run, separator in split(nodes, SEPARATORS):
            operands = split(run, {"&&", "||"})
            decides = separator == "?" or len(operands) > 1 or (is_condition and not separator)
            for operand, _ in operands:
                self.operand(operand, decides)

    def operand(self, nodes: list[Node], decides: bool) -> None:
        is_constant = self.text_of(nodes) in ("true", "false")
        if not is_constant and (decides or any(node.text in COMPARISONS for node in nodes)):
            self.add(nodes, "true", "(# || (@))")
            self.add(nodes, "false", "(!# && (@))")
            self.add(nodes, "inverted", "(# == !(@))")
        for before, node in zip([Node("", 0, 0), *nodes], nodes):
            if before.text == "ifc_join":
                for argument, _ in split(node.inside, {","}):
                    self.add(argument, "not joined", "(# ? 0 : (@))")
            if before.text == "DENY":  # a row of a seccomp filter
                call = f"SYS_{self.text_of(node.inside)}"
                self.add([before, node], "allowed", f"IF(BPF_JEQ, # ? {call} : ~0U), ALLOW, @")
            if before.text not in ("sizeof", "_Static_assert"):
                self.expression(node.inside)
