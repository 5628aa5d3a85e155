"""Each kind of break to the command line, settings, workbook or engine is caught, and no addition is."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pydantic import Field, create_model

import engine
from app.cli import COMMANDS, build_parser
from app.edge.reference.surface import describe
from app.edge.reference.surface_breaks import surface_breaks
from app.kit.settings import Settings
from app.openapi import SURFACE, main, public_surface
from app.workbook.spec import TABLES, Column, Table
from tests.support.released import FOLDER


class Product:
    """A copy of the real parser, settings, tables and engine, to change."""

    def __init__(self):
        self.parser, self.settings, self.tables = build_parser(COMMANDS), Settings, dict(TABLES)
        self.exports = {name: getattr(engine, name) for name in engine.__all__}

    def surface(self):
        package = SimpleNamespace(__name__="engine", __all__=list(self.exports), **self.exports)
        return describe(self.parser, self.settings, self.tables.values(), package)

    def commands(self, parser=None):
        return (parser or self.parser)._subparsers._group_actions[0]

    def command(self, words):
        parser = self.parser
        for word in words.split():
            parser = self.commands(parser).choices[word]
        return parser

    def flag(self, words, dest, **changes):
        (action,) = (each for each in self.command(words)._actions if each.dest == dest)
        vars(action).update(changes)
        return action

    def exclude(self, words, *dests):
        self.command(words).add_mutually_exclusive_group()._group_actions += [
            self.flag(words, dest) for dest in dests
        ]

    def setting(self, **fields):
        self.settings = create_model("Changed", __base__=Settings, **fields)

    def table(self, name, **changes):
        self.tables[name] = replace(self.tables[name], **changes)

    def column(self, table, column, **changes):
        columns = self.tables[table].columns
        self.table(table, columns=[replace(c, **changes) if c.name == column else c for c in columns])

    def add_column(self, table, column, in_key=False):
        old = self.tables[table]
        self.table(table, columns=(*old.columns, column), key=old.key + (column.name,) * in_key)

    def member(self, **members):
        self.exports["Model"] = type("Model", (engine.Model,), members)


def changed(change):
    product = Product()
    before = product.surface()
    change(product)
    after = product.surface()
    assert after != before
    return surface_breaks(before, after)


BREAKS = {
    "headhaul > audit: is removed": lambda p: p.commands().choices.pop("audit"),
    "keys > list: is removed": lambda p: p.commands(p.command("keys")).choices.pop("list"),
    "--force: is removed": lambda p: p.flag("backup", "force", option_strings=["--replace"]),
    "--port: `default` was 8000": lambda p: p.flag("serve", "port", default=80),
    "--port: `required`": lambda p: p.flag("serve", "port", required=True),
    "--host: `type`": lambda p: p.flag("serve", "host", type=int),
    "--host: `choices`": lambda p: p.flag("serve", "host", choices=["127.0.0.1"]),
    "--role: `choices`": lambda p: p.flag("keys create", "role", choices=["planner"]),
    "--json: `values`": lambda p: p.flag("plan", "json", nargs=None),
    "--why: is new, and required": lambda p: p.command("plan").add_argument("--why", required=True),
    "argument 2: is new, and required": lambda p: p.command("backup").add_argument("label"),
    "--confirm: `excludes`": lambda p: p.exclude("load", "dry_run", "confirm"),
    "HEADHAUL_CURRENCY: `default`": lambda p: p.setting(currency=(str, "EUR")),
    "HEADHAUL_CURRENCY: `required`": lambda p: p.setting(currency=(str, ...)),
    "HEADHAUL_NOW: is removed": lambda p: p.setting(fixed_now=(int | None, None)),
    "HEADHAUL_REGION: is new, and required": lambda p: p.setting(region=(str, ...)),
    "HEADHAUL_QUOTE_HOURS: `type`": lambda p: p.setting(quote_hours=(int, 24)),
    "HEADHAUL_HORIZON_WEEKS: `high`": lambda p: p.setting(horizon_weeks=(int, Field(8, le=12))),
    "table tariff: is removed": lambda p: p.tables.pop("tariff"),
    "table tariff: `required`": lambda p: p.table("tariff", required=True),
    "table stock: `key`": lambda p: p.table("stock", key=("location",)),
    "table vessels: `key`": lambda p: p.table("vessels", key=("vessel", "mode")),
    "table history: `key`": lambda p: p.add_column("history", Column("row", "code"), in_key=True),
    "table canals: is new, and required": lambda p: p.tables.update(canals=Table("canals", (), ())),
    "vessels > plugs: is removed": lambda p: p.column("vessels", "plugs", name="sockets"),
    "vessels > plugs: `required`": lambda p: p.column("vessels", "plugs", required=True),
    "vessels > plugs: `low`": lambda p: p.column("vessels", "plugs", low=1),
    "vessels > teu: `kind`": lambda p: p.column("vessels", "teu", kind="integer"),
    "vessels > mode: `max_length`": lambda p: p.column("vessels", "mode", max_length=8),
    "vessels > imo: is new, and required": lambda p: p.add_column("vessels", Column("imo", "code", True)),
    "engine.Policy: is removed": lambda p: p.exports.pop("Policy"),
    "engine.Model > solve: is removed": lambda p: p.exports.update(Model=type("Model", (), {})),
    "engine.ModelError: `bases`": lambda p: p.exports.update(ModelError=type("ModelError", (Exception,), {})),
    "get_model > name: is removed": lambda p: p.exports.update(get_model=lambda model: 0),
    "get_model > name: `position`": lambda p: p.exports.update(get_model=lambda *, name: 0),
    "get_model > name: `by_keyword`": lambda p: p.exports.update(get_model=lambda name, /: 0),
    "solve > seed: is new, and required": lambda p: p.member(solve=lambda self, problem, seed: 0),
    "solve: `kind`": lambda p: p.member(solve=property()),
    "runs: `position`": lambda p: p.member(simulate=lambda self, policy, seed=0, runs=1000: 0),
    "runs: `default`": lambda p: p.member(simulate=lambda self, policy, runs=10, seed=0: 0),
}
ADDITIONS = {
    "command": lambda p: p.commands().add_parser("prune").add_argument("days"),
    "flag": lambda p: p.command("plan").add_argument("--quiet", action="store_true"),
    "short flag": lambda p: p.flag("backup", "force", option_strings=["-f", "--force"]),
    "choice": lambda p: p.flag("solve", "model", choices=[*engine.model_names(), "barge"]),
    "alternative": lambda p: p.command("solve")._mutually_exclusive_groups[0].add_argument("--url"),
    "flag made optional": lambda p: p.flag("keys create", "role", required=False, default="viewer"),
    "argument made optional": lambda p: p.flag("backup", "path", required=False, nargs="?"),
    "setting": lambda p: p.setting(region=(str, "")),
    "wider setting": lambda p: p.setting(horizon_weeks=(int, Field(8, le=104))),
    "table": lambda p: p.tables.update(canals=Table("canals", (), (Column("toll", "money", True),), False)),
    "column": lambda p: p.add_column("vessels", Column("imo", "code")),
    "optional part of a key": lambda p: p.add_column("stock", Column("owner", "code"), in_key=True),
    "column made optional": lambda p: p.column("locations", "handling_cost", required=False),
    "function": lambda p: p.exports.update(plan=lambda tables: 0),
    "method": lambda p: p.member(explain=lambda self, policy: 0),
    "parameter": lambda p: p.member(solve=lambda self, problem, seed=0, **options: 0),
}


@pytest.mark.parametrize("named", BREAKS)
def test_a_break_is_named(named):
    breaks = changed(BREAKS[named])
    assert any(named in each for each in breaks), breaks


@pytest.mark.parametrize("addition", ADDITIONS)
def test_an_addition_is_no_break(addition):
    assert changed(ADDITIONS[addition]) == []


def test_today_breaks_nothing_of_the_last_release():
    assert surface_breaks(json.loads((FOLDER / SURFACE).read_text()), public_surface()) == []


def test_a_release_writes_the_baseline_which_nothing_else_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("app.openapi.build_routes", lambda: SimpleNamespace(openapi=lambda: {"paths": {}}))
    files = [str(tmp_path / "openapi.json"), "--baseline", str(tmp_path / "released.json")]
    main([*files, "--release"])
    main([*files, "--check"])
    monkeypatch.delitem(COMMANDS, "audit")
    main(files)
    with pytest.raises(SystemExit, match="headhaul > audit: is removed"):
        main([*files, "--check"])
    (tmp_path / SURFACE).unlink()
    with pytest.raises(SystemExit, match=r"surface\.json is missing"):
        main([*files, "--check"])
