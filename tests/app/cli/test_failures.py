import socket

import pytest

from app.cli import main


@pytest.fixture
def refusal(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        assert main(words) == 1
        printed = capsys.readouterr()
        assert printed.out == "" and printed.err.count("\n") == 1
        return printed.err

    return run


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("NOW", "yesterday"),
        ("HORIZON_WEEKS", "0"),
        ("CURRENCY", "dollars"),
        ("PLAN_AT", "02:00+01:00"),
        ("STALE_AFTER_HOURS", "nan"),
        ("DATABASE_URL", "headhaul.db"),
    ],
)
def test_a_bad_setting_is_named(refusal, monkeypatch, name, value):
    monkeypatch.setenv(f"HEADHAUL_{name}", value)
    assert refusal("keys", "list").startswith(f"headhaul: HEADHAUL_{name}")


def test_a_database_that_is_down_is_named_without_its_password(refusal, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "HEADHAUL_DATABASE_URL", f"postgres://u:secret@127.0.0.1:{unused.getsockname()[1]}/n"
        )
        line = refusal("plan")
    assert "database is unavailable" in line and "secret" not in line


def test_planning_an_empty_database_says_what_to_do(refusal):
    assert "headhaul load" in refusal("plan")


def test_a_port_in_use_is_named(refusal):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on 127.0.0.1:{port}" in refusal("serve", "--port", str(port))


@pytest.mark.parametrize("words", ["audit", "retire", "backup b.zip", "archive a.gz --before 2020-01-01"])
def test_a_mistyped_database_is_named_and_not_made(refusal, monkeypatch, tmp_path, words):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", "sqlite:///typo.db")
    assert f"there is no file {tmp_path / 'typo.db'}" in refusal(*words.split())
    assert list(tmp_path.iterdir()) == []


def test_a_full_path_that_lacks_its_fourth_slash_is_explained(refusal, monkeypatch, tmp_path):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", "sqlite:///var/lib/headhaul.db")
    line = refusal("keys", "list")
    assert str(tmp_path / "var/lib") in line and "four slashes" in line
