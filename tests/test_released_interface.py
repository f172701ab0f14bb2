"""Whatever a release offered is still there. tests/stored/interface-*.json are never rewritten.

To record a new release: python tests/test_released_interface.py > tests/stored/interface-N.json
"""

import argparse
import importlib.metadata
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import kendall_cy
from kendall_cy.cli._parser import build_parser

RELEASES = sorted(Path(__file__).with_name("stored").glob("interface-*.json"))
# Defaults that have changed, though no call that worked gives another result.
CORRECTED = {
    ("kendall_cy.dask.FRS", "nan_policy"): "'discount'",  # It refused missing values.
    ("kendall_cy.report.write", "progress"): "None",  # A terminal now gets a bar.
}


def parameters_of(value):
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def public_names():
    found = {module.name for module in pkgutil.iter_modules(kendall_cy.__path__)} | {"compat"}
    for name in ["", *sorted(f".{name}" for name in found if not name.startswith("_"))]:
        module = importlib.import_module(f"kendall_cy{name}")
        for member in module.__all__:
            yield f"{module.__name__}.{member}", getattr(module, member)


def python_interface():
    interface = {}
    for name, value in public_names():
        interface[name] = parameters_of(value)
        if inspect.isclass(value):
            ours = [base for base in value.__mro__ if base.__module__.startswith("kendall_cy")]
            for member in {member for base in ours for member in vars(base)}:
                if not member.startswith(("_", "set_")):
                    interface[f"{name}.{member}"] = parameters_of(getattr(value, member))
    return interface


def command_interface():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": {
            "default": repr(action.default),
            "choices": list(action.choices or []),
            "required": action.required,
        }
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.stem)
def test_released_calls_still_bind(file):
    today = python_interface()
    for name, released in json.loads(file.read_text())["python"].items():
        now = {parameter[0]: parameter for parameter in today[name]}
        positional = [p[0] for p in released if p[1] not in ("KEYWORD_ONLY", "VAR_KEYWORD")]
        assert list(now)[: len(positional)] == positional, name
        for key, kind, default in released:
            assert now[key][1] == kind, name
            assert default is None or now[key][2] == CORRECTED.get((name, key), default), name
        added = [
            p
            for key, p in now.items()
            if key not in [r[0] for r in released] and p[1] != "VAR_KEYWORD"
        ]
        assert all(p[2] is not None for p in added), name


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.stem)
def test_released_flags_still_parse(file):
    today, released = command_interface(), json.loads(file.read_text())["commands"]
    for flag, before in released.items():
        now_discounts = flag.endswith("--missing") and before["default"] == "'raise'"
        assert today[flag]["default"] == ("None" if now_discounts else before["default"]), flag
        assert set(before["choices"]) <= set(today[flag]["choices"]), flag
        assert today[flag]["required"] <= before["required"], flag
    commands = {flag.split()[0] for flag in released}
    added = [flag for flag in today.keys() - released if flag.split()[0] in commands]
    assert not any(today[flag]["required"] for flag in added)


def test_the_installed_commands_start(capsys):
    scripts = importlib.metadata.distribution("kendall_cy").entry_points
    assert {script.name for script in scripts} == {"kendall-cy", "kendall-cy-compat"}
    for script in scripts:
        with pytest.raises(SystemExit, match="0"):
            script.load()(["--help"])
        assert f"usage: {script.name} " in capsys.readouterr().out


if __name__ == "__main__":
    sections = {"python": python_interface(), "commands": command_interface()}
    lines = (
        f'"{title}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in sorted(part.items()))
        for title, part in sections.items()
    )
    print("{" + "\n},\n".join(lines) + "\n}}")
