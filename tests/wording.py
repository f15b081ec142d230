"""Find the words in a message that belong to Python alone, or to scenes and commands alone."""

import ast
import json
import re
from functools import cache
from pathlib import Path

import gridform as gf
from gridform.scene.document import json_schema

ROOT = Path(gf.__file__).parent
_ENGLISH = {"Wind"}


@cache
def scene_words():
    """Return every key and every fixed value that a scene may hold."""
    words = set()

    def gather(table):
        words.update(table.get("properties", ()), table.get("enum", ()), [table.get("const")])
        return table

    json.loads(json_schema(), object_hook=gather)
    return {word for word in words if isinstance(word, str)}


@cache
def _python_words():
    """Return the functions, methods and arguments of the public classes and functions."""
    public = {*gf.__all__, *gf.structures.__all__}
    words = set(public)
    for tree in trees().values():
        for top in tree.body:
            if isinstance(top, ast.FunctionDef | ast.ClassDef) and top.name in public:
                for node in (top, *top.body):
                    if isinstance(node, ast.FunctionDef):
                        words |= {
                            node.name,
                            *(a.arg for a in node.args.args + node.args.kwonlyargs),
                        }
                    elif isinstance(node, ast.AnnAssign) and isinstance(top, ast.ClassDef):
                        words.add(ast.unparse(node.target))
    return words


@cache
def _python_pattern():
    classes = {name for name in gf.__all__ if name[0].isupper()} - _ENGLISH
    compound = {name for name in classes if re.search("[a-z][A-Z]", name)}
    names = {word for word in _python_words() - scene_words() if "_" in word.strip("_")}
    plain = {word for word in _python_words() - scene_words() if word.isalpha()} - {"one", "less"}
    return re.compile(
        rf"\b(?:{'|'.join(compound | names)})\b"
        # At the start of a sentence, "Length" is English.
        rf"|(?:(?<=[a-z,] )|(?<=\bA ))(?:{'|'.join(classes - compound)}|True|False|None)\b"
        rf"|\b(?:[Uu]se|[Tt]ry|[Cc]all) (?:{'|'.join(plain)})\b|(?:or|with|to) analyze\b"
        r"|(?:[Gg]ive|with) bounds\b|\b[a-z_]+=(?!=)|\b[a-z_]{5,}\(|\bgf\.| \.[a-z]{5,}\b"
    )


def is_message(text):
    """Tell sentences and labels from markup, patterns and lists of names."""
    small = r"\b(?:an?|the|is|are|be|of|to|in|at|or|and|not?|for|with|has|needs)\b"
    prose = " " in text and re.search(rf"{small}|[a-z)\]}}]\.(?: |$)|'s ", text)
    return bool(prose or re.fullmatch("(?:[A-Z][a-z]+){2,}", text)) and not re.search(
        r"<[a-z/]", text
    )


def python_in(message):
    """Return what a user of scenes could not follow."""
    return _python_pattern().findall(re.sub(r"--\w+ \S+|\w+\.[\w.]+=\S+", "", message))


def scenes_in(message):
    """Return what a user of Python could not follow."""
    words = scene_words()
    found = re.findall(r"\bscene's\b|\b[Ii]n a scene\b|(?<!\S)--[a-z]+|= (?:true|false)\b", message)
    found += re.findall(r"\bgridform (?:run|view|init|sweep)\b", message)
    found += [word for word in re.findall(r"(?<![\w\]}])\[+(\w{3,})\]", message) if word in words]
    return found + [w for w in re.findall(r"\w+_\w+", message) if w in words - _python_words()]


@cache
def trees():
    """Return each module's syntax tree, by its path in the package."""
    paths = sorted(ROOT.rglob("*.py"))
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes()) for path in paths}


def messages(node, places):
    """Yield the line and text of each sentence under a node, and the places that can see it."""
    match node:
        case ast.Expr(value=ast.Constant()) | ast.FunctionDef(name="__repr__"):
            return
        case ast.Assign(targets=[ast.Name(id="__all__" | "_PROBE" | "_OTHER_TERMS")]):
            return
        case ast.Call(
            func=ast.Name(id="term" | "setting") | ast.Attribute(attr="term" | "startswith")
        ):
            return
        case ast.Call(func=ast.Name(id="worded")):
            given = {each.arg: each.value for each in node.keywords}
            rest = {"scene"} - given.keys() if "command" not in given else set()
            yield from messages(node.args[0], {"python"} | rest)
            for each in given.values():
                yield from messages(each, {"scene"})
            return
        case ast.If() if _tests_a_type(node.test):
            # A scene's values have been checked for their types already.
            for each in node.body:
                yield from messages(each, places - {"scene"} if _refuses(each) else places)
            for each in node.orelse:
                yield from messages(each, places)
            return
        case ast.Constant(value=str(text)):
            yield node.lineno, text, places
        case ast.JoinedStr():
            parts = (each.value if isinstance(each, ast.Constant) else "{}" for each in node.values)
            text = "".join(parts)
            typed = re.search(r"not \{type\(", ast.unparse(node))
            yield node.lineno, text, places - {"scene"} if typed else places
            for each in node.values:
                if isinstance(each, ast.FormattedValue):
                    yield from messages(each, places)
            return
    for field, value in ast.iter_fields(node):
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, ast.AST) and field not in ("annotation", "returns"):
                yield from messages(each, places)


def _tests_a_type(test):
    return bool(
        re.search(
            r"not (all\(\(?)?(isinstance|callable)\(|^isinstance\(\w+, [A-Z]\w+\)$",
            ast.unparse(test),
        )
    )


def _refuses(statement):
    return isinstance(statement, ast.Raise) or "advice" in ast.unparse(statement)
