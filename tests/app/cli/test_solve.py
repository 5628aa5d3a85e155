import json

import pytest

from app.cli import main
from engine import get_model


def test_the_example_can_be_saved_and_solved(tmp_path, capsys):
    assert main(["solve", "leg", "--example"]) == 0
    path = tmp_path / "leg.json"
    path.write_text(capsys.readouterr().out, encoding="utf-8-sig")  # as Windows editors save it
    assert main(["solve", "leg", str(path)]) == 0
    model = get_model("leg")
    assert json.loads(capsys.readouterr().out) == model.solve(model.example).result


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "not valid JSON"),
        (b'"\xff"', "not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[]", "expected a JSON object"),
        (b'{"steps": 1, "steps": 2}', "'steps' is given twice"),
        (b'{"capacity": 1, "steps": 1, "classes": [{"name": "a", "rate": NaN}]}', "classes.0.rate: "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_line(tmp_path, capsys, content, cause):
    path = tmp_path / "problem.json"
    if content is not None:
        path.write_bytes(content)
    assert main(["solve", "leg", str(path)]) == 1
    output, error = capsys.readouterr()
    assert output == "" and cause in error and error.count("\n") == 1
