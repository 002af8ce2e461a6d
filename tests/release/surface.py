"""Prints the public interface of whichever pepladder is imported, a promise a line."""

import dataclasses
import inspect
from importlib import import_module
from types import SimpleNamespace

import typer

import pepladder
from pepladder_api.app import create_app
from pepladder_cli import client
from pepladder_cli.main import app


def flags(command, path):
    yield f"command {path}"
    for parameter in command.params:
        for name in (*parameter.opts, *parameter.secondary_opts):
            yield f"flag {path} {name}"
            if not parameter.required:
                yield f"optional flag {path} {name}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def routes():
    application = create_app(SimpleNamespace(require_tokens=True))
    while not hasattr(application, "openapi"):
        (application,) = vars(application).values()
    document = application.openapi()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            for status in operation["responses"]:
                yield f"route {method} {path} answers {status}"
            for parameter in operation.get("parameters", ()):
                yield f"route {method} {path} takes {parameter['name']}"
                yield from choices(f"{path} {parameter['name']}", parameter["schema"])
    for name, schema in document["components"]["schemas"].items():
        for field, inner in schema.get("properties", {}).items():
            yield f"field {name}.{field}"
            yield from choices(f"{name}.{field}", inner)


def choices(owner, schema):
    for option in schema.get("anyOf", [schema]):
        yield from (f"choice {owner} {value}" for value in option.get("enum", ()))


def parameters(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if each.kind == each.KEYWORD_ONLY else f"at {place}"
        yield f"argument {name} {each.name} {where}"
        if each.default is not each.empty:
            yield f"optional argument {name} {each.name}"


def names(module):
    for name in module.__all__:
        value = getattr(module, name)
        name = f"{module.__name__}.{name}"
        yield f"name {name}"
        if inspect.isfunction(value):
            yield from parameters(name, value)
        elif inspect.isclass(value):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__)
            if dataclasses.is_dataclass(value):
                yield from parameters(name, value)
            for member, inner in vars(value).items():
                if not member.startswith("_") or member == "__init__":
                    yield f"name {name}.{member}"
                    if inspect.isfunction(inner):
                        yield from parameters(f"{name}.{member}", inner)


def promises():
    yield from flags(typer.main.get_command(app), "pepladder")
    yield from routes()
    yield from names(pepladder)
    yield from names(client)
    yield from (f"column {name} at {place}" for place, name in enumerate(pepladder.Row._fields))
    yield from (f"setting {name}" for name in pepladder.Settings.model_fields)
    yield f"module {import_module('pepladder.training.shipped').__name__}"


if __name__ == "__main__":
    print(*promises(), sep="\n")
