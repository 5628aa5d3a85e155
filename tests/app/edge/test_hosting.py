"""Ordinary deployments: behind nginx and PgBouncer, under a prefix, and called from other origins."""

import os
import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from pydantic import ValidationError
from sqlalchemy import make_url

from app.kit.settings import Settings
from db.database import Database
from tests.support.api import http_client, open_api, servers, shipment
from tests.support.ledgers import findings
from tests.support.waiting import until

BOARD = "https://board.example.com"

NGINX = """daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path f; uwsgi_temp_path u; scgi_temp_path s;
    gzip_min_length 1;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}"""
PGBOUNCER = """[databases]
* = host={url.host} port={url.port} user={url.username}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = {size}
query_wait_timeout = 30
"""


def manuals_location(upstream):
    page = (Path(__file__).parents[3] / "docs/deployment.md").read_text()
    return page.split("```nginx")[1].split("```")[0].replace("http://127.0.0.1:8000", upstream)


@contextmanager
def running(program, template, arguments, **values):
    """Gives the port of a proxy, started on a file of settings."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("HEADHAUL_TEST_PROXIES") else pytest.skip)(
            f"{program} is not installed"
        )
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        Path(folder, "conf").write_text(template.format(port=port, **values))
        with subprocess.Popen([path, *(each.format(folder) for each in arguments)]) as process:
            try:
                until(listens)
                yield port
            finally:
                process.terminate()


@contextmanager
def pooled(direct, size):
    """Gives a database's URL by way of PgBouncer."""
    url, as_user = make_url(direct), ["-u", "nobody"] * (os.geteuid() == 0)
    with running("pgbouncer", PGBOUNCER, ["-q", *as_user, "{}/conf"], url=url, size=size) as port:
        yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)


@pytest.fixture
def on_postgres(api):
    if api.context.database.is_sqlite:
        pytest.skip("needs Postgres")
    return api


def book_side_by_side(url, keys, folder):
    with servers(url, folder, 2) as addresses, ThreadPoolExecutor(8) as pool:
        clients = [http_client(address, keys["planner"]) for address in addresses]

        def trade(number):
            made = clients[number % 2].post("/v1/bookings", json=shipment(weight_t=1))
            return made.status_code, clients[number % 2].get("/v1/bookings?limit=3").status_code

        return set(pool.map(trade, range(100)))


@pytest.mark.slow
@pytest.mark.parametrize("strips_prefix", [True, False])
def test_behind_nginx_a_weak_tag_still_guards_a_write(api, tmp_path, monkeypatch, strips_prefix):
    monkeypatch.setenv("HEADHAUL_PATH_PREFIX", "/headhaul/")
    with (
        servers(api.url, tmp_path) as (address,),
        running(
            "nginx",
            NGINX,
            ["-p", "{}", "-c", "conf"],
            location=manuals_location(address + "/" * strips_prefix),
        ) as port,
        http_client(f"http://127.0.0.1:{port}", api.keys["planner"]) as client,
    ):
        place = client.post("/headhaul/v1/bookings", json=shipment()).headers["Location"]
        read = client.get(place)
        tag = read.headers["ETag"]
        assert (read.headers["Content-Encoding"], tag[:2]) == ("gzip", "W/")
        assert client.get(place, headers={"If-None-Match": tag}).status_code == 304
        changes = [client.patch(place, json={"reference": name}, headers={"If-Match": tag}) for name in "AB"]
        assert [change.status_code for change in changes] == [200, 412]
        head = client.head(place)
        assert (head.status_code, head.content, head.headers["ETag"] != tag) == (200, b"", True)
        assert client.get("/headhaul/openapi.json").json()["servers"] == [{"url": "/headhaul"}]
        assert client.get("/headhaul/dashboard/js/main.js").status_code == 200
        long = client.post("/headhaul/v1/decisions", json=shipment(reference="x" * 2**21))
        assert long.json()["code"] == "invalid_request"  # and not nginx's own refusal


@pytest.mark.parametrize("sent", ["/headhaul/v1/bookings/", "/v1/bookings/"])
def test_the_redirect_of_a_final_slash_stays_under_the_prefix(api, monkeypatch, sent):
    monkeypatch.setenv("HEADHAUL_PATH_PREFIX", "/headhaul")
    with open_api(api.url, api.keys) as opened:
        moved = opened.viewer.get(f"{sent}?limit=1", follow_redirects=False)
    assert (moved.status_code, moved.headers["Location"]) == (307, "/headhaul/v1/bookings?limit=1")


def test_an_origin_is_listed_as_a_browser_sends_it():
    given = "https://Board.example.com:443/, http://a:80, http://b:443, https://c:8443"
    assert Settings(cors_origins=given).cors_origins == f"{BOARD},http://a,http://b:443,https://c:8443"


@pytest.mark.slow
def test_behind_pgbouncer_in_transaction_mode_no_request_fails(on_postgres, tmp_path):
    with pooled(on_postgres.url, 4) as url:
        assert book_side_by_side(url, on_postgres.keys, tmp_path) == {(201, 200)}
    assert (on_postgres.booked()["teu"], findings(on_postgres)) == (100, [])


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", ["bookings", "bookings?leg=SHA-1", "legs/SHA-1", "moves", "results?by=voyage"]
)
def test_a_read_of_what_is_retired_needs_only_one_of_a_poolers_connections(retired, path):
    if retired.context.database.is_sqlite:
        pytest.skip("needs Postgres")
    with pooled(retired.url, 1) as url, open_api(url, retired.keys) as api:
        assert api.viewer.get(f"/v1/{path}").json() == retired.viewer.get(f"/v1/{path}").json()


@pytest.mark.slow
def test_the_databases_default_isolation_refuses_no_booking(on_postgres, tmp_path):
    with on_postgres.context.database.write() as connection:
        name = make_url(on_postgres.url).database
        connection.exec_driver_sql(
            f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'"
        )
    assert book_side_by_side(on_postgres.url, on_postgres.keys, tmp_path) == {(201, 200)}


def test_of_several_hosts_the_one_that_answers_is_used(on_postgres):
    url = make_url(on_postgres.url)
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        hosts = f"127.0.0.1:{dead.getsockname()[1]},{url.host}:{url.port}"
        several = f"postgresql://{url.username}@{hosts}/{url.database}?target_session_attrs=read-write"
        with closing(Database(several)) as database, database.read() as connection:
            assert connection.exec_driver_sql("SELECT current_database()").scalar() == url.database


def test_only_the_origins_listed_may_call_and_none_by_default(api, monkeypatch):
    def allowed(client, origin):
        asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        answer = client.options(
            "/v1/decisions", headers=asking | {"Access-Control-Request-Headers": "authorization"}
        )
        return answer.headers.get("Access-Control-Allow-Origin")

    assert allowed(api.viewer, BOARD) is None
    monkeypatch.setenv("HEADHAUL_CORS_ORIGINS", f"http://localhost:3000, {BOARD}/")
    with open_api(api.url, api.keys) as opened:
        assert [allowed(opened.viewer, origin) for origin in (BOARD, "https://example.com")] == [BOARD, None]
        fast = opened.viewer.post("/v1/decisions", json=shipment(), headers={"Origin": BOARD})
        assert (fast.status_code, fast.headers["Access-Control-Allow-Origin"]) == (200, BOARD)
        assert "ETag" in fast.headers["Access-Control-Expose-Headers"]


@pytest.mark.parametrize(
    "setting",
    [{"path_prefix": "/v1"}, {"path_prefix": "/a b"}, {"path_prefix": "/a/../b"}, {"cors_origins": "*"}],
)
def test_an_unusable_prefix_or_origin_is_refused(setting):
    with pytest.raises(ValidationError, match="such as"):
        Settings(**setting)
