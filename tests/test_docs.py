"""The manual's examples run, its links resolve, and what it names exists."""

import json
import re
import shlex
import shutil
from argparse import ArgumentParser
from contextlib import contextmanager
from importlib import import_module
from types import SimpleNamespace

import pytest

from app.cli import COMMANDS
from app.core.context import Context
from app.core.keys.service import create_key
from app.edge.dcsa.booking_schemas import EXAMPLE as DCSA_BOOKING
from app.edge.demo import history
from app.kit.settings import PREFIX, Settings
from app.server import build_routes
from engine import get_model, model_names
from tests.support.api import NOW, http_client, servers
from tests.support.manual import ROOT, Page, Shell, pages
from tests.support.policies import claim, work
from tests.support.waiting import until

PAGES = pages()

# Every other shell line is run. The `headhaul` commands in these are still parsed.
NOT_RUN = {
    r"(make|pip|git clone) ": "installs; .ci/check_install.py covers it",
    r"docker |echo \"POSTGRES_PASSWORD": "needs Docker; .ci/check_compose.py covers it",
    r"dask ": "starts a cluster",
    r"headhaul serve &": "the test's own server stands in, on a free port",
    r"(HEADHAUL_\w+=\S+ )?headhaul replay ": "too long",
    r"(HEADHAUL_\w+=\S+ )?python (-m )?benchmarks": "too long, or needs data that is not shipped",
}
# Where a page's JSON blocks are posted, in order. Those of `CHECKED_APART` are answers or belong to a model.
POSTED = {
    "bookings.md": ["/v1/bookings"],
    "prices.md": ["/v1/quotes"],
    "contracts.md": ["/v1/contracts", "/v1/contracts/valuations"],
    "scenarios.md": ["/v1/scenarios"],
    "disruptions.md": ["/v1/bookings/{booking}/actuals"],
    "market.md": ["/v1/market/prices"],
}
CHECKED_APART = {"api.md", "operations.md", *(f"models/{name}.md" for name in model_names())}


def shell_lines(page):
    return [line for block in page.blocks("sh") for line in block.splitlines()]


def is_run(line):
    return not any(re.match(pattern, line) for pattern in NOT_RUN)


def json_blocks(name):
    return [json.loads(block) for block in PAGES[name].blocks("json")]


def parser_of(command):
    assert command in COMMANDS
    parser = ArgumentParser(prog=f"headhaul {command}", allow_abbrev=False)
    import_module(f"app.cli.{command}").configure(parser)
    return parser


@pytest.mark.parametrize("name", PAGES)
def test_links_and_anchors_resolve(name):
    assert PAGES[name].broken_links() == []


def test_a_broken_link_is_found(tmp_path):
    path = tmp_path / "page.md"
    path.write_text("# A `b`'s c\n# D\n# D\n[1](#a-bs-c) [2](page.md#d-1) [3](#d-2) ![4](gone.png)")
    assert Page(path).broken_links() == ["page.md#d-2", "gone.png#"]


def test_every_page_is_listed():
    listed = {path for name in ("README.md", "models.md") for path, _ in PAGES[name].links()}
    assert [name for name, page in PAGES.items() if page.path not in listed] == ["README.md"]


def test_no_example_escapes_these_tests():
    tested = {"sh", "json", "python", "ini", "nginx"}  # test_hosting.py runs the last
    assert {name for name, page in PAGES.items() if page.languages - tested} == set()
    assert {name for name, page in PAGES.items() if page.blocks("json")} <= POSTED.keys() | CHECKED_APART
    lines = [line for page in PAGES.values() for line in shell_lines(page)]
    assert [pattern for pattern in NOT_RUN if not any(re.match(pattern, line) for line in lines)] == []


@pytest.mark.parametrize("name", PAGES)
def test_commands_and_flags_exist(name):
    for line in shell_lines(PAGES[name]):
        for call in re.findall(r"(?<![\w/.-])headhaul ([^|>&#)]+)", line):
            command, *words = shlex.split(call)
            parser_of(command).parse_args(words)
        for script in re.findall(r"python (?:-m )?benchmarks[./](\w+)", line):
            assert (ROOT / f"benchmarks/{script}.py").is_file()
    for span in PAGES[name].spans:  # prose may leave out arguments, so only the flags are checked
        if span.startswith("headhaul "):
            _, command, *words = span.split()
            parser = parser_of(command)
            if command in ("keys", "mappings", "plans"):
                parser = parser._subparsers._group_actions[0].choices[words[0]]
            assert set(re.findall(r"--[\w-]+", span)) <= set(re.findall(r"--[\w-]+", parser.format_help()))


def test_the_routes_and_files_that_are_named_exist():
    routes = [
        (method.upper(), re.sub(r"\{\w+\}", "[^/]+", path))
        for path, methods in build_routes().openapi()["paths"].items()
        for method in methods
    ]
    missing = []
    for name, page in PAGES.items():
        for span in page.spans:
            if named := re.match(r"(GET|POST|PUT|PATCH|DELETE) (/v1[^?\s]*)", span):
                if not any(named[1] == method and re.fullmatch(path, named[2]) for method, path in routes):
                    missing.append((name, span))
            elif re.fullmatch(r"(app|db|engine|tests|benchmarks|\.ci)/[a-z_/.]*", span):
                missing += [] if (ROOT / span).exists() else [(name, span)]
    assert missing == []


def test_the_settings_are_those_documented():
    fields = Settings.model_fields.items()
    real = {field.validation_alias or PREFIX + name.upper() for name, field in fields}

    def named(page):
        return set(re.findall(r"HEADHAUL_(?!TEST_|TRACEBACK)\w+", page.path.read_text(encoding="utf-8")))

    assert named(PAGES["operations.md"]) == real
    assert set().union(*map(named, PAGES.values())) == real


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if page.blocks("python")])
def test_python_examples_run(name):
    names = {}
    for block in PAGES[name].blocks("python"):
        exec(compile(block, name, "exec"), names)


def decisions_of(model):
    """A model's page shows a state, and may follow it with the answer."""
    return [block for block in json_blocks(f"models/{model}.md") if "source" not in block]


@pytest.mark.parametrize("name", [name for name in model_names() if decisions_of(name)])
def test_a_model_decides_as_its_page_shows(name):
    model, (state, *shown) = get_model(name), decisions_of(name)
    answer = model.decide(model.solve(model.example), state)
    rounded = json.loads(json.dumps(answer), parse_float=lambda text: round(float(text), 1))
    assert rounded and shown in ([], [rounded])


@contextmanager
def demo_server(folder):
    settings = Settings(database_url=f"sqlite:///{folder / 'demo.db'}", fixed_now=NOW)
    history.populate(settings, report=lambda stage: None)
    with Context.open(settings) as context, servers(settings.database_url, folder) as (address,):
        key = create_key(context.ledger, "reader", "planner", None)
        with http_client(address, key) as planner:
            yield SimpleNamespace(context=context, address=address, key=key, planner=planner, folder=folder)


# One test, because parallel workers would each prepare a shared fixture again.
@pytest.mark.slow
@pytest.mark.skipif(not all(map(shutil.which, ("bash", "curl", "jq"))), reason="needs bash, curl and jq")
def test_the_examples_run_on_the_demo(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "queue_policies", lambda txn: None)  # no example reads these
    with demo_server(tmp_path) as demo:
        check_the_things_to_try(demo)
        check_the_json_bodies(demo)
        for name in PAGES:
            run_the_shell_blocks(demo, name)
        check_the_sources(demo)
        check_the_error_and_the_log_line(demo)
        with pytest.raises(AssertionError, match="An example failed"):
            shell_for(demo, "broken").run('echo "$(api no-such-route)"')


def shell_for(demo, name):
    """A reader's shell in a folder of its own, with the functions that the demo's page defines."""
    folder = demo.folder / name.replace("/", "-")
    folder.mkdir()
    # The workbook's page starts from nothing, in the default database.
    url = "" if name == "workbook.md" else demo.context.settings.database_url
    shell = Shell(folder, demo.address, KEY=demo.key, HEADHAUL_NOW=NOW, HEADHAUL_DATABASE_URL=url)
    shell.run(PAGES["demo.md"].blocks("sh")[0])
    return shell


def run_the_shell_blocks(demo, name):
    scripts = ["\n".join(filter(is_run, block.splitlines())) for block in PAGES[name].blocks("sh")]
    if name == "mappings.md":
        del scripts[:2]  # they need a carrier's own files, on which test_short_sea_raw.py runs them
    if not any(scripts):
        return
    shell = shell_for(demo, name)
    if name == "README.md":
        (shell.folder / "path/to").mkdir(parents=True)
        shell.run("headhaul export path/to/workbook")
    if name == "dcsa.md":
        (shell.folder / "booking.json").write_text(json.dumps(DCSA_BOOKING))
        (shell.folder / "ovs.json").write_text(json.dumps(omitted_call(demo)))
    for script in filter(None, scripts):
        shell.run(script)
        while job := claim(demo, ("policy", "scenario")):
            assert work(demo, job) is None


def omitted_call(demo):
    """A DCSA schedule that drops a distant call, which nothing has booked."""
    call = demo.planner.get("/v1/legs", params={"service": "TPX", "limit": 1000}).json()["items"][-1]
    dropped = {
        "transportCallReference": call["id"],
        "carrierImportVoyageNumber": call["voyage"],
        "statusCode": "OMIT",
    }
    vessel = {
        "vesselOperatorSMDGLinerCode": "HHL",
        "isDummyVessel": False,
        "vesselName": call["vessel"],
        "transportCalls": [dropped],
    }
    return [{"carrierServiceName": "Pacific", "carrierServiceCode": "TPX", "vesselSchedules": [vessel]}]


def check_the_things_to_try(demo):
    shell = shell_for(demo, "things-to-try")
    commands = [span for span in PAGES["demo.md"].spans if span.startswith(("ask ", "api "))]
    cheap, backhaul, large, *others = (json.loads(shell.run(command)) for command in commands)
    assert cheap["reason"] == "below_floor"
    assert backhaul["economics"]["box_cost"] < 0
    assert large["reason"] == "no_equipment"
    assert all(answer["items"] for answer in others if "items" in answer)


def check_the_json_bodies(demo):
    booking = None
    for name, routes in POSTED.items():
        for route, body in zip(routes, json_blocks(name), strict=True):
            answer = demo.planner.post(route.format(booking=booking), json=body)
            assert answer.is_success, f"{name}: {answer.text}"
            booking = booking or answer.json()["id"]


def check_the_sources(demo):
    """Putting a policy builds its problem, which is enough to refuse a bad source."""
    for model in model_names():
        page = PAGES[f"models/{model}.md"]
        (body,) = (text for text in page.spans + page.blocks("json") if text.startswith('{"source"'))
        answer = demo.planner.put(f"/v1/policies/{model}/documented", json=json.loads(body))
        assert answer.status_code == 202, f"{model}: {answer.text}"


def check_the_error_and_the_log_line(demo):
    problem = demo.planner.post("/v1/plans", json={"horizon_weeks": 0}).json()
    del problem["errors"]
    assert json_blocks("api.md") == [problem]

    log = demo.folder / "server-0.log"
    line = until(lambda: re.search(r'^\{.*"/v1/decisions".*\}$', log.read_text(), re.MULTILINE))[0]
    assert [set(shown) for shown in json_blocks("operations.md")] == [set(json.loads(line))]
