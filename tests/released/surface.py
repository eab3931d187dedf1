"""Describes what users' programs rely on: commands, routes and Python names.

A description maps each subject to its parts, and each part to words:

    {"genodb search": {"--flank": "value integer min=0 default=0"}}

A later release may add subjects, parts and words, but lose none. Words that begin with `needs:` are demands
on the caller, so those may go but not come.

To record a release, run `python surface.py < openapi.json`, with that release installed.
"""

import dataclasses
import inspect
import json
import re
import sys
import typing
from importlib import import_module

import pydantic

import genodb
import genodb.__main__
import genodb.errors
import genodb.models

LIMITS = ["default", "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "minLength", "maxLength"]


def describe(openapi):
    return dict([*commands(program()), *routes(openapi), *python_names()])


def program():
    """Only this and `commands` know that the command is built with click."""
    return import_module(genodb.__main__.main.__module__).build()


def breaches(released, now):
    """A line for each way in which `now` fails a program that was written against `released`."""
    found = []
    for subject, parts in released.items():
        if subject not in now:
            found.append(f"{subject} is gone")
            continue
        for part, words in parts.items():
            if part not in now[subject]:
                found.append(f"{subject}: {part} is gone")
                continue
            old, new = set(words.split()), set(now[subject][part].split())
            lost = {word for word in old - new if not word.startswith("needs:")}
            if lost or any(word.startswith("needs:") for word in new - old):
                found.append(f"{subject}: {part} was `{words}`, and is `{now[subject][part]}`")
    return found


def setting(name, value):
    """One word, in which `()` is `[]` and `0.0` is `0`."""
    text = json.dumps(value, default=str).removesuffix(".0")
    return f"{name}={text}".replace(" ", "").replace('"', "'")


def joined(parts):
    return {part: " ".join(filter(None, words)) for part, words in parts.items()}


def commands(command, path="genodb"):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    parts = {"call": []}
    for each in command.params:
        names = (
            [f"argument{arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
        )
        limits = {limit: getattr(each.type, limit, None) for limit in ("min", "max")}
        choices, default = getattr(each.type, "choices", ()), each.to_info_dict()["default"]
        words = [
            "flag" if getattr(each, "is_flag", False) else "value",
            "many" if each.multiple or each.nargs == -1 else "",
            *(setting("choice", choice) for choice in choices),
            *(setting(limit, value) for limit, value in limits.items() if value is not None),
            setting("variable", each.envvar) if each.envvar else "",
            "" if each.required else setting("default", default),
        ]
        parts |= dict.fromkeys(names, words)
        parts["call"] += [f"needs:{names[0]}"] * each.required
    yield path, joined(parts)
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def fields(path, schema, definitions, is_reply):
    """A JSON schema as parts. A request may come to take more types, but a reply may not give them."""
    choices = [
        definitions.get(name := choice.get("$ref", "").rpartition("/")[2])
        or ({"type": name} if name else choice)
        for choice in schema.get("anyOf", [schema])
    ]
    types = sorted({choice.get("type", "any") for choice in choices})
    parts = {path: ["|".join(types)] if is_reply else types}
    for choice in (schema, *choices):
        parts[path] += [setting(limit, choice[limit]) for limit in LIMITS if choice.get(limit) is not None]
        parts[path] += [setting("choice", value) for value in choice.get("enum", ())]
    for choice in choices:
        for key, suffix in (("items", "[]"), ("additionalProperties", "{}")):
            if isinstance(choice.get(key), dict):
                parts |= fields(path + suffix, choice[key], definitions, is_reply)
        for name, member in choice.get("properties", {}).items():
            parts |= fields(f"{path}.{name}", member, definitions, is_reply)
            if name in choice.get("required", ()):
                parts[f"{path}.{name}" if is_reply else path].append(
                    "always" if is_reply else f"needs:{name}"
                )
    # A list that is left out is empty, whether or not the schema says so.
    parts[path] = [word for word in dict.fromkeys(parts[path]) if word != "default=[]"]
    return parts


def routes(openapi):
    definitions = openapi["components"]["schemas"]
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            parts = {"call": [], "statuses": list(operation["responses"])}
            for parameter in operation.get("parameters", ()):
                if parameter["in"] != "path":
                    name = f"{parameter['in']}:{parameter['name']}"
                    parts |= fields(name, parameter["schema"], definitions, is_reply=False)
                    parts["call"] += [f"needs:{name}"] * parameter.get("required", False)
            body = operation.get("requestBody", {})
            parts["call"] += ["needs:body"] * body.get("required", False)
            for status, message in {"body": body, **operation["responses"]}.items():
                if status == "body" or status.startswith("2"):  # errors are all `Problem`
                    for media, content in message.get("content", {}).items():
                        name = status if media == "application/json" else f"{status}({media})"
                        parts |= fields(name, content.get("schema", {}), definitions, status != "body")
            yield f"{method.upper()} {re.sub(r'{.*?}', '{}', path)}", joined(parts)


def signature(function):
    parts = {"call": []}
    given = inspect.signature(function)
    for position, (name, each) in enumerate(list(given.parameters.items())[1:], 1):
        if each.kind is each.VAR_KEYWORD:
            hint = each.annotation
            hint = eval(hint, inspect.unwrap(function).__globals__) if isinstance(hint, str) else hint
            for options in typing.get_args(hint):  # of Unpack
                parts |= {key: ["keyword"] for key in options.__annotations__}
                parts["call"] += [f"needs:{key}" for key in sorted(options.__required_keys__)]
        elif each.kind is not each.VAR_POSITIONAL:
            parts[name] = [
                "" if each.kind is each.POSITIONAL_ONLY else "keyword",
                "" if each.kind is each.KEYWORD_ONLY else f"position={position}",
                "" if each.default is each.empty else setting("default", each.default),
            ]
            parts["call"] += [f"needs:{name}"] * (each.default is each.empty)
    if (result := given.return_annotation) not in (given.empty, None, "None"):
        name = result.__name__ if isinstance(result, type) else str(result)
        parts["returns"] = [re.sub(r"\w+\.|[' ]|\[~\w+]", "", name)]
    return joined(parts)


def python_names():
    for name in genodb.__all__:
        kind = getattr(genodb, name)
        if not isinstance(kind, type):
            yield f"genodb.{name}", {}
            continue
        special = ["__enter__", "__exit__", "__iter__", "__bool__", *(["__init__"] * (name == "Client"))]
        for member in (member for member in dir(kind) if member[0] != "_" or member in special):
            if callable(method := getattr(kind, member)):
                yield f"genodb.{name}.{member}", {} if member == "__exit__" else signature(method)
    for name, kind in vars(genodb.errors).items():
        if isinstance(kind, type) and issubclass(kind, Exception):
            words = [setting("status", kind.status), *(base.__name__ for base in kind.__mro__[1:-2])]
            yield f"genodb.errors.{name}", joined({"class": words})
    for name in genodb.models.__all__:
        kind = getattr(genodb.models, name)
        schema = pydantic.TypeAdapter(kind).json_schema()
        parts = fields("self", schema, {}, is_reply=False)
        if dataclasses.is_dataclass(kind):
            parts["self"].append("dataclass")
            for position, field in enumerate(dataclasses.fields(kind), 1):
                parts[f"self.{field.name}"].append(f"position={position}")
        elif isinstance(kind, type):
            parts["self"] += [base.__name__ for base in kind.__mro__[1:] if is_public(base)]
        yield f"genodb.models.{name}", joined(parts)


def is_public(kind):
    return kind is pydantic.BaseModel or getattr(genodb.models, kind.__name__, None) is kind


if __name__ == "__main__":
    lines = (
        f"{json.dumps(subject)}: {json.dumps(parts)}"
        for subject, parts in describe(json.load(sys.stdin)).items()
    )
    print("{", ",\n".join(lines), "}", sep="\n")
