"""Text is read right, or a message says how it can be."""

# ruff: noqa: RUF001

import random

import pytest

from app.cli import main
from app.workbook.encodings import decode, encoding_named
from app.workbook.faults import CellError

PORTS = {
    "gbk": "青岛 大连 厦门 上海 宁波 深圳 天津 广州 连云港",
    "big5": "高雄 基隆 台中 香港 花蓮 台北",
    "shift_jis": "横浜 神戸 東京 大阪 名古屋 博多 清水 コンテナ",
    "euc_jp": "横浜 神戸 東京 大阪 名古屋 博多",
    "euc_kr": "부산 인천 광양 울산 평택",
    "cp1251": "Мурманск Новороссийск Владивосток Азов Ейск",
    "koi8_r": "Мурманск Новороссийск Азов",
    "cp866": "Мурманск Новороссийск Азов",
}


def table(names):
    return "code,name\n" + "".join(f"P{number},{name}\n" for number, name in enumerate(names))


@pytest.mark.parametrize("encoding", PORTS)
def test_other_scripts_are_refused_with_their_right_reading_and_load_once_it_is_named(encoding):
    rng, names = random.Random(3), PORTS[encoding].split()
    for chosen in (*([name] for name in names), *(rng.sample(names, 3) for _ in range(3))):
        content = table(chosen).encode(encoding)
        with pytest.raises(CellError) as refusal:
            decode(content)
        assert f"'{chosen[0]}" in refusal.value.detail
        assert "name the encoding" in refusal.value.mend
        assert decode(content, encoding_named(encoding)) == (table(chosen), None)


@pytest.mark.parametrize(
    "name",
    ["Göteborg", "São João", "Conceição", "Å", "Hämeenlinna", "Þórshöfn", "£1 200", "5\xa0€", "«Été»", "12°"],
)
def test_western_text_needs_no_option(name):
    assert decode(table([name]).encode("cp1252"))[0] == table([name])


@pytest.mark.parametrize(
    ("name", "encoding"), [("Gdańsk", "cp1250"), ("Płock", "cp1250"), ("İzmir", "cp1254"), ("Оса", "cp1251")]
)
def test_text_that_passes_for_western_is_not_garbled_in_silence(name, encoding):
    try:
        _, message = decode(table([name]).encode(encoding))
    except CellError as error:
        message = error
    assert "name the encoding" in message.mend


def test_unicode_wins_over_a_named_encoding():
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-32"):
        assert decode(table(["青岛"]).encode(encoding), "cp1251") == (table(["青岛"]), None)


@pytest.mark.parametrize("name", ["klingon", "hex", "rot13", "unicode_escape", "", "a\0"])
def test_what_is_no_encoding_is_refused(name):
    with pytest.raises(ValueError, match="is not an encoding"):
        encoding_named(name)


@pytest.mark.parametrize("command", ["replay", "results", "scenario"])
def test_every_command_that_suggests_an_encoding_takes_one(command, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", f"sqlite:///{tmp_path}/unused.db")
    (path := tmp_path / "locations.csv").write_bytes("code,name,timezone\nP1,青岛 大连,青岛\n".encode("gbk"))
    (scenario := tmp_path / "scenario.json").write_text('{"changes": {"stock": {"replace": []}}}')

    def complaint(*options):
        assert main([command, str(path), *[str(scenario)] * (command == "scenario"), *options])
        return capsys.readouterr().err

    assert "--encoding NAME" in complaint()
    assert "'青岛' is not a time zone" in complaint("--encoding", "gbk")
